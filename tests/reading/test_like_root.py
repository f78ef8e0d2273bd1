"""ROOT writes each number type in each container, and reads it back. Our counts must equal its own."""

import json
import os

import numpy as np
import pytest
import uproot
from helpers import events_of, needs, run_root

import cbwc_hep as cb
from cbwc_hep.reading.trees import baskets

pytestmark = needs("ROOT")

ENTRIES = 600
LEAVES = {
    "bool": "O", "char": "B", "unsigned char": "b", "short": "S", "unsigned short": "s", "int": "I", "unsigned int": "i",
    "Long64_t": "L", "ULong64_t": "l", "long": "G", "unsigned long": "g", "float": "F", "double": "D",
}  # fmt: skip
PACKED = {"Float16_t": "f", "Double32_t": "d"}
RANGES = ("", "[-120,120,12]", "[-130,130]", "[0,0,8]", "[-pi,pi,10]")
FIELDS = {*LEAVES, "std::int8_t"} - {"Long64_t", "ULong64_t"}
# Each count is a condition on the values, so a wrong sign, scale or place shows.
CONDITIONS = {"protons": "> 0.5", "antiprotons": "< -2.5"}

PRELUDE = """
#include <ROOT/RNTupleModel.hxx>
#include <ROOT/RNTupleReader.hxx>
#include <ROOT/RNTupleWriter.hxx>
using ROOT::RNTupleModel; using ROOT::RNTupleReader; using ROOT::RNTupleWriter;
template <class T> T draw() {
  const double x = gRandom->Uniform(-100, 100);
  if (std::is_same_v<T, ULong64_t>) return std::abs(x);  // TTreeFormula reads a vector of these as signed
  return std::is_same_v<T, bool> ? x > 0 : std::is_floating_point_v<T> ? T(x / 20) : T(Long64_t(x));
}
struct Hit : TObject {
  Float16_t plain; Float16_t ranged; //[-8,8,14]
  Double32_t wide; //[-8,8,20]
  std::vector<int> ids; short pair[2];
  ClassDef(Hit, 1);
};
void report(const std::string &key, const std::vector<std::vector<double>> &entries) {
  printf("[\\"%s\\", [", key.c_str());
  for (auto &values : entries) {
    int above = 0, below = 0;
    for (double x : values) { above += x > 0.5; below += x < -2.5; }
    printf("%s[%d, %d]", &values == &entries[0] ? "" : ",", above, below);
  }
  printf("]]\\n");
}
void report_tree(const char *path, std::vector<std::string> names) {
  TFile file(path); auto tree = file.Get<TTree>("t");
  for (auto &name : names) {
    TTreeFormula formula("f", (name + " + 0").c_str(), tree);  // alone, an array of char is read as text
    std::vector<std::vector<double>> entries(tree->GetEntries());
    for (Long64_t i = 0; i < tree->GetEntries(); i++) {
      tree->LoadTree(i);
      for (int j = 0, n = formula.GetNdata(); j < n; j++) entries[i].push_back(formula.EvalInstance(j));
    }
    report(std::string(path) + ":" + name, entries);
  }
}
template <class T> std::vector<double> flat(const T &x) {
  if constexpr (std::is_arithmetic_v<T>) return {double(x)};
  else { std::vector<double> all; for (const typename T::value_type &y : x) for (double z : flat(y)) all.push_back(z); return all; }
}
template <class T> void report_field(const char *name) {
  auto reader = RNTupleReader::Open("t", "ntuple.root"); auto view = reader->GetView<T>(name);
  std::vector<std::vector<double>> entries;
  for (auto i : reader->GetEntryRange()) entries.push_back(flat(view(i)));
  report(std::string("ntuple.root:") + name, entries);
}
"""


def tree_code(path, offset_map):
    book, fill, names = [], [], []
    kinds = [(kind, code, "") for kind, code in LEAVES.items()] + [(k, c, r) for k, c in PACKED.items() for r in RANGES]
    for n, (kind, code, limits) in enumerate(kinds):
        book.append(f"static {kind} x{n}[6];")
        fill.append(f"for (auto &x : x{n}) x = draw<{kind}>();")
        for name, sizes in {"one": "", "fixed": "[3]", "counted": "[k]", "square": "[2][3]", "rows": "[j][2]"}.items():
            book.append(f't.Branch("{name}{n}", x{n}, "{name}{n}{sizes}/{code}{limits}", 600);')
            names.append(f"{name}{n}")
        if kind in LEAVES:
            book.append(f'static std::vector<{kind}> v{n}; t.Branch("vector{n}", &v{n}, 600);')
            fill.append(f"v{n}.assign(x{n}, x{n} + k);")
            book.append(f"static struct __attribute__((packed)) {{ char c; {kind} a, b[2]; }} s{n};")
            book.append(f't.Branch("list{n}", &s{n}, "c/B:a/{code}:b[2]/{code}", 600);')
            fill.append(f"s{n}.a = x{n}[0]; s{n}.b[0] = x{n}[1]; s{n}.b[1] = x{n}[2];")
            names += [f"vector{n}", f"list{n}.a", f"list{n}.b"]
    names += ["sized", "alias", *(f"Hit.{member}" for member in ("plain", "ranged", "wide", "pair", "ids"))]
    features = "ROOT::TIOFeatures io; io.Set(ROOT::Experimental::EIOFeatures::kGenerateOffsetMap); t.SetIOFeatures(io);"
    return f"""{{
      TFile file("{path}", "RECREATE"); TTree t("t", ""); gRandom->SetSeed(7); {features * offset_map}
      static int row, k, j, sized[2]; t.Branch("row", &row); t.Branch("k", &k); t.Branch("j", &j);
      t.Branch("sized[2]", sized, "sized[2]/I"); t.SetAlias("alias", "2 * counted5 - 9");
      static auto hits = new TClonesArray("Hit"); t.Branch("Hit", &hits, 600, 99);
      {" ".join(book)}
      for (row = 0; row < {ENTRIES}; row++) {{
        k = gRandom->Integer(6); j = k / 2; sized[0] = draw<int>(); sized[1] = draw<int>(); hits->Clear();
        for (int i = 0; i < j; i++) {{
          auto hit = (Hit *)hits->ConstructedAt(i);
          hit->plain = draw<float>(); hit->ranged = draw<float>(); hit->wide = draw<double>();
          hit->ids.assign(k - i, draw<int>()); hit->pair[0] = draw<short>(); hit->pair[1] = draw<short>();
        }}
        {" ".join(fill)} t.Fill();
      }}
      t.Write(); }}
      report_tree("{path}", {{{", ".join(map(json.dumps, names))}}});"""


def ntuple_code():
    early, late, fill, read = [], [], [], []
    for n, kind in enumerate(sorted(FIELDS)):
        draw = f"draw<{kind}>()"
        containers = {
            "one": (kind, f"= {draw}"),
            "vector": (f"std::vector<{kind}>", f"= std::vector<{kind}>(gRandom->Integer(4), {draw})"),
            "array": (f"std::array<{kind}, 3>", f"= {{{draw}, {draw}, {draw}}}"),
        }
        if kind in ("char", "float"):
            containers["rvec"] = f"ROOT::RVec<{kind}>", f"= {{{draw}, {draw}}}"
            containers["pairs"] = f"std::vector<std::array<{kind}, 2>>", f"= {{{{{draw}, {draw}}}, {{{draw}, {draw}}}}}"
            containers["nested"] = f"std::vector<std::vector<{kind}>>", f"= {{{{{draw}}}, {{}}, {{{draw}, {draw}}}}}"
        for name, (container, value) in containers.items():
            for field, code, maker in [(f"{name}{n}", early, "model"), (f"late_{name}{n}", late, "update")]:
                if maker == "model" or kind in ("char", "float", "bool"):
                    early.append(f"std::shared_ptr<{container}> {field};")
                    code.append(f'{field} = {maker}->MakeField<{container}>("{field}");')
                    fill.append(f"if ({field}) *{field} {value};")
                    read.append(f'report_field<{container}>("{field}");')
    return f"""{{
      auto model = RNTupleModel::Create(); auto row = model->MakeField<int>("row"); {" ".join(early)}
      ROOT::RNTupleWriteOptions options; options.SetInitialUnzippedPageSize(64); options.SetMaxUnzippedPageSize(256);
      auto writer = RNTupleWriter::Recreate(std::move(model), "t", "ntuple.root", options);
      for (*row = 0; *row < {ENTRIES}; ++*row) {{
        if (*row == 250) {{
          auto update = writer->CreateModelUpdater(); update->BeginUpdate(); {" ".join(late)} update->CommitUpdate();
        }}
        {" ".join(fill)} writer->Fill();
        if (*row % 170 == 169) writer->CommitCluster();
      }} }}
      {" ".join(read)}"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The folder, and ROOT's counts in each entry by file and name."""
    folder, before = tmp_path_factory.mktemp("root"), os.getcwd()
    os.chdir(folder)
    try:
        body = tree_code("tree.root", False) + tree_code("offsets.root", True) + ntuple_code()
        lines = run_root(f"{PRELUDE}\nvoid make() {{ {body} }}").splitlines()
    finally:
        os.chdir(before)
    return folder, dict(json.loads(line) for line in lines if line.startswith('["'))


def differences(written, file, chunk_size, wanted=lambda _: True):
    """One pass counts every column, each as a variation."""
    folder, counts = written
    twin = file.replace("offsets", "tree")  # the same values: ROOT 6 misreads some offsets that it regenerates
    expected = {key.partition(":")[2]: each for key, each in counts.items() if key.startswith(twin)}
    expected = {name: np.transpose(each).tolist() for name, each in expected.items() if wanted(name)}
    assert len(expected) > 10
    assert all(sum(above) for above, _ in expected.values())
    variations = {name: {count: f"{name} {test}" for count, test in CONDITIONS.items()} for name in expected}
    selection = cb.Selection(multiplicity="row", protons="0", antiprotons="0", variations={"of": variations})
    table = cb.fill(folder / file, selection, chunk_size=chunk_size)
    return [
        n for n in expected if [events_of(table.variations[f"of/{n}"], count) for count in CONDITIONS] != expected[n]
    ]


@pytest.mark.parametrize("chunk_size", [None, 37, 251])
@pytest.mark.parametrize("file", ["tree.root", "offsets.root", "ntuple.root"])
def test_counts_equal_roots(written, file, chunk_size):
    assert " ".join(differences(written, file, chunk_size)) == ""


def test_without_uproots_internals_its_public_interface_serves(written, monkeypatch):
    monkeypatch.setattr(baskets, "entry_offsets", None)
    assert differences(written, "tree.root", 251, lambda name: name.startswith("vector")) == []
    monkeypatch.setattr("cbwc_hep.reading.trees.pages.Pages._page", None)
    assert differences(written, "ntuple.root", 251, lambda name: not name.startswith("late")) == []


ODD_FILES = """
#include <ROOT/RNTupleModel.hxx>
#include <ROOT/RNTupleWriter.hxx>
void make() {
  int M, three = 3, fifty = 50;
  { TFile file("odd.root", "RECREATE"); TTree t("t", "");
    t.Branch("M", &M); t.Branch("n", &three); t.Branch("n", &fifty);
    struct { int k; float x[3]; } s{2, {1, 2, 3}}; t.Branch("s", &s, "k/I:x[k]/F");
    for (M = 0; M < 100; M++) { if (M == 60) t.Branch("late", &three); t.Fill(); }
    t.Branch("never", &three); t.Write(); }
  { TFile file("parted.root", "RECREATE"); TTree t("t", ""); double wide[500]; auto named = new TNamed("a", "b");
    t.Branch("M", &M); t.Branch("wide", wide, "wide[500]/D")->SetFile("elsewhere.root");
    t.BranchOld("object", "TNamed", &named, 32000, 0);
    for (M = 0; M < 100; M++) { gRandom->RndmArray(500, wide); t.Fill(); }
    t.Write(); }
  for (int n : {3, 4}) {
    { TFile file(Form("same%d.root?reproducible", n), "RECREATE"); TTree t("t", ""); t.Branch("M", &M); t.Branch("n", &n);
      for (M = 0; M < 100; M++) t.Fill();
      t.Write(); }
    auto model = ROOT::RNTupleModel::Create(); auto m = model->MakeField<int>("M"); *model->MakeField<int>("n") = n;
    auto writer = ROOT::RNTupleWriter::Recreate(std::move(model), "t", Form("zero%d.root", n));
    for (*m = 0; *m < 100; ++*m) writer->Fill();
  }
  TFile file("histograms.root", "RECREATE");
  TH2D buffered("buffered", ";mult;net", 10, 0, 10, 9, 0, 9), listed("listed", ";mult;net", 10, 0, 10, 9, 0, 9);
  int bins[3] = {300, 14, 2}; double low[3] = {-.5, -.5, -.5}, high[3] = {299.5, 13.5, 1.5};
  THnSparseF sparse("sparse", ";mult;protons;antiprotons", 3, bins, low, high, 4);
  THnI dense("dense", ";mult;protons;antiprotons", 3, bins, low, high);
  buffered.SetBuffer(1000); dense.Sumw2();
  for (int i = 0; i < 500; i++) {
    buffered.Fill(i % 10, i % 7); listed.Fill(i % 10, i % 7);
    double at[3] = {i % 10 * 1., i % 7 * 1., i % 2 * 1.}; sparse.Fill(at); dense.Fill(at);
  }
  TList outer, inner; TObjArray array; inner.SetName("inner"); array.SetName("array");
  array.Add(&listed); inner.Add(&array); outer.Add(&inner);
  file.mkdir("task")->cd(); outer.Write("outer", TObject::kSingleKey); file.cd();
  TH2Poly poly("poly", "", 0, 1, 0, 1); poly.AddBin(0, 0, 1, 1);
  buffered.Write(); sparse.Write(); dense.Write(); poly.Write();
}"""


def test_odd_branches_identities_and_histograms():
    run_root(ODD_FILES)
    counts = cb.Selection(multiplicity="M", protons="n")
    assert set(events_of(cb.fill("odd.root", counts), "protons")) == {3}
    for name, message in [
        ("late", "40 of the tree's 100"),
        ("never", "never filled"),
        ("s.x", "s/x.* cannot be decoded"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            cb.fill("odd.root", cb.Selection(multiplicity="M", protons=f"{name} > 0"), skip_bad_files=True)

    assert cb.fill("parted.root", cb.Selection(multiplicity="M", protons="0")).events == 100
    for name, message in [("wide", "wide was written to another file"), ("object", "object must hold a number")]:
        with pytest.raises(cb.InputError, match=message):
            cb.fill("parted.root", cb.Selection(multiplicity="M", protons=f"{name} > 0"), skip_bad_files=True)

    for kind in ("same", "zero"):
        with uproot.open(f"{kind}3.root") as one, uproot.open(f"{kind}4.root") as other:
            assert one.file.uuid == other.file.uuid
        both = cb.fill(f"{kind}?.root", counts)
        assert sum(events_of(both, "protons")) == 700
        with pytest.raises(cb.InputError, match="counted twice"):
            both + cb.fill(f"{kind}4.root", counts)

    i = np.arange(500)
    for name in ("buffered", "task/outer/inner/array/listed"):
        assert cb.fill("histograms.root", cb.Selection(histogram=name)) == cb.CountTable.from_arrays(i % 10, net=i % 7)
    for name in ("sparse", "dense"):
        assert cb.fill("histograms.root", cb.Selection(histogram=name)) == cb.CountTable.from_arrays(
            i % 10, i % 7, i % 2
        )
    with pytest.raises(cb.InputError, match="TH2Poly"):
        cb.fill("histograms.root", cb.Selection(histogram="poly"))
    assert set(cb.inspect("histograms.root").histograms) == {
        "buffered",
        "task/outer/inner/array/listed",
        "sparse",
        "dense",
    }
