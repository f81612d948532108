// Package tests holds the end-to-end tests, and the rules that the whole tree follows.
package tests

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/probdb/probdb/"

// layers lists the packages under internal/ from the bottom up. A package may
// import only those on earlier lines, and its own subdirectories.
var layers = []string{
	"base/pgerr base/tuning base/unionfind server/version",
	"base/mem base/par",
	"base/scratch types server/metrics",
	"lineage types/vec catalog/schema",
	"readonce infer",
	"fn exec/hashtable types/codec",
	"sqlplan/plan storage session/settings session/auth",
	"sqlplan/stmt exec/eval sqlplan/optimize",
	"sqlplan/hook exec/provenance exec/copyio",
	"exec/conjunction exec/distribution exec/fixpoint exec/render exec/sampling exec/kept",
	"exec/whatif",
	"exec/probability",
	"exec",
	"sqlplan sqlplan/explain exec/dml exec/foreign",
	"catalog/pgcatalog",
	"exec/ddl",
	"session",
	"wire server/demo importer",
	"importer/filequery server/explorer",
	"server",
}

// confined gives the one package that may import a library.
var confined = map[string]string{
	"github.com/jackc/pgproto3/v2":        "wire",
	"github.com/pganalyze/pg_query_go/v5": "sqlplan",
	"github.com/cockroachdb/pebble/v2":    "storage",
}

// place returns a package's line in layers and the entry that covers it.
func place(pkg string) (line int, entry string) {
	line = -1
	for i, layer := range layers {
		for _, name := range strings.Fields(layer) {
			if (pkg == name || strings.HasPrefix(pkg, name+"/")) && len(name) > len(entry) {
				line, entry = i, name
			}
		}
	}
	return line, entry
}

func TestImportsPointOneWay(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"internal/...").
		Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(out)) {
		imports := strings.Fields(strings.ReplaceAll(line, module+"internal/", "./"))
		pkg := imports[0][2:]
		layer, entry := place(pkg)
		if layer < 0 {
			t.Errorf("%s is in no layer", pkg)
		}
		for _, path := range imports[1:] {
			for library, owner := range confined {
				if strings.HasPrefix(path, library) && entry != owner {
					t.Errorf("%s imports %s, which belongs to %s", pkg, path, owner)
				}
			}
			name, internal := strings.CutPrefix(path, "./")
			if below, belowEntry := place(name); internal && below >= layer && belowEntry != entry {
				t.Errorf("%s imports %s, which is not below it", pkg, name)
			}
			if slices.Contains([]string{"lineage", "readonce", "infer"}, entry) &&
				(name == "types" || name == "types/vec") {
				t.Errorf("%s imports %s, but must know no SQL", pkg, name)
			}
		}
	}
}
