#!/bin/sh
# One job of a batch array: it fills a table from every JOBS-th line of a list of files.
#
#     sbatch --array=0-99 analyses/batch_array.sh files.list 100 --config analysis.toml
#     cbwc-hep merge 'table_*.root' -o table.root
#
# Under another batch system, set JOB to the job's number, from 0. A job that is run again resumes.
set -eu
list=$1
jobs=$2
shift 2
job=${SLURM_ARRAY_TASK_ID:-$JOB}
awk -v job="$job" -v jobs="$jobs" '(NR - 1) % jobs == job' "$list" > "files_$job.list"
cbwc-hep fill "files_$job.list" -o "table_$job.root" --resume "$@"
