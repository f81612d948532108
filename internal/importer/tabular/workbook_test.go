package tabular

import (
	"archive/zip"
	"io"
	"strings"
	"testing"
)

// The styles of a test's workbook, from 1: h:mm, [h]:mm:ss, a date, 00000 and [hh]:mm.
const testStyles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/>
	<numFmt numFmtId="165" formatCode="[hh]:mm"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="20"/>
	<xf numFmtId="46"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`

// workbookOf returns a chart and then a sheet, whose one column has the cell in its second row.
func workbookOf(t *testing.T, properties, styles, cellXML string) string {
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for name, contents := range map[string]string{
		"xl/workbook.xml": `<workbook xmlns:r="r">` + properties +
			`<sheets><sheet name="Chart" r:id="c"/><sheet name="Data" r:id="d"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="c" Type="t/chartsheet" Target="chart.xml"/>
			<Relationship Id="d" Type="t/worksheet" Target="/xl/data.xml"/>
			<Relationship Id="s" Type="t/sharedStrings" Target="strings.xml"/>
			<Relationship Id="f" Type="t/styles" Target="styles.xml"/></Relationships>`,
		"xl/chart.xml":  `<chartsheet/>`,
		"xl/styles.xml": styles,
		"xl/strings.xml": `<sst><si><t>a</t></si>
			<si><r><t> x</t></r><r><t>_x000D_y</t></r><rPh><t>z</t></rPh></si></sst>`,
		"xl/data.xml": `<worksheet><sheetData><row r="1"><c t="s"><v>0</v></c></row><row r="2">` + cellXML +
			`</row></sheetData></worksheet>`,
	} {
		part, err := archive.Create(name)
		if err == nil {
			_, err = io.WriteString(part, contents)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

const stale = `<calcPr fullCalcOnLoad="1"/>`

var workbookCells = []struct{ properties, cell, want string }{
	{"", `<c r="A2" t="s"><v>1</v></c>`, "a/ x\ry"},
	{"", `<c t="inlineStr"><is><t>1.10</t></is></c>`, "a/1.10"},
	{"", `<c t="b"><v>1</v></c>`, "a/true"},
	{"", `<c s="1"><v>0.5</v></c>`, "a/12:00:00"},
	{"", `<c s="1"><v>45353.25</v></c>`, "a/2024-03-02 06:00:00"},
	{"", `<c s="2"><v>400.5</v></c>`, "a/9612:00:00"},
	{"", `<c s="5"><v>400.5</v></c>`, "a/9612:00:00"},
	{"", `<c s="3"><v>59</v></c>`, "a/1900-02-28"},
	{`<workbookPr date1904="1"/>`, `<c s="3"><v>1</v></c>`, "a/1904-01-02"},
	{"", `<c s="4"><v>42</v></c>`, "a/00042"},
	{"", `<c><f>1-1</f><v>0</v></c>`, "a/0"},
	{stale, `<c><f>1/2</f><v>0.5</v></c>`, "a/0.5"},
	{stale, `<c><v>0</v></c>`, "a/0"},
	{stale, `<c><f>1/2</f><v>0</v></c>`, "!never been calculated"},
	{"", `<c><f>1/2</f><v/></c>`, "!never been calculated"},
	{"", `<c t="str"><f>1/2</f></c>`, "!never been calculated"},
	{"", `<c t="s"><v>9</v></c>`, "!damaged"},
	{"", `<c r="ZZZ2"><v>1</v></c>`, "!columns"},
}

func TestWorkbookCells(t *testing.T) {
	for _, c := range workbookCells {
		expect(t, c.cell, workbookOf(t, c.properties, testStyles, c.cell), Options{Header: HasHeader}, c.want)
	}
}

func FuzzWorkbook(f *testing.F) {
	for _, c := range workbookCells {
		f.Add(c.properties, testStyles, c.cell)
	}
	f.Fuzz(func(t *testing.T, properties, styles, cellXML string) {
		explained(t, workbookOf(t, properties, styles, cellXML))
	})
}
