// Package explorer tests the explorer in a real browser, and its server over HTTP.
package explorer

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
)

func withHTTP(c *server.Config) { c.HTTP = "127.0.0.1:0" }

const patience = 15 * time.Second

// page is the explorer in headless Chromium.
type page struct {
	*testing.T
	ctx context.Context
}

func openPage(t *testing.T, url string) page {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox,
		chromedp.WindowSize(1300, 1000), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.IgnoreCertErrors, // The certificate of a test is its own.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	p := page{t, ctx}
	p.do(chromedp.Navigate(url))
	return p
}

func (p page) do(action chromedp.Action[chromedp.Void]) {
	p.Helper()
	harness.Must(p, chromedp.Do(p.ctx, action))
}

// expect waits until a JavaScript expression has a value.
func (p page) expect(expression, want string) {
	p.Helper()
	var got string
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		var err error
		got, err = chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
		harness.Must(p, err)
		if got == want {
			return
		}
	}
	p.Fatalf("%s is %q, want %q", expression, got, want)
}

// expectTexts waits until the elements that match have these texts, joined by commas.
func (p page) expectTexts(selector, want string) {
	p.Helper()
	p.expect(fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.textContent)", selector), want)
}

func (p page) click(selector string) { p.Helper(); p.do(chromedp.Click(chromedp.CSS(selector))) }

func (p page) press(selector, keys string) {
	p.Helper()
	p.do(chromedp.SendKeys(chromedp.CSS(selector), keys))
}

func (p page) evaluate(script string) { p.Helper(); p.do(chromedp.Evaluate[chromedp.Void](script)) }

func (p page) keys(keys string) { p.Helper(); p.do(chromedp.KeyEvent(keys)) }

// editor is the root of the editor's elements, and editorText what it shows.
const (
	editor     = "document.getElementById('sql').shadowRoot"
	editorText = "[..." + editor + ".querySelectorAll('.cm-line:not(:has(.cm-placeholder))')].map(e => e.textContent)"
)

// write replaces the editor's text, once the page is idle.
func (p page) write(sql string) {
	p.Helper()
	p.expect("document.getElementById('cancel').disabled && document.getElementById('who').textContent > ''", "true")
	const script = "window.written = false; import('./editor.js').then(e => { e.setText(%q); written = true })"
	p.evaluate(fmt.Sprintf(script, sql))
	p.expect("written", "true")
}

func (p page) run(sql string) {
	p.Helper()
	p.write(sql)
	p.click("#run")
}

// set gives a control a value, as a user would.
func (p page) set(selector, value string) {
	p.Helper()
	const script = "{ const e = document.querySelector(%q); e.value = %q; e.dispatchEvent(new Event('change')) }"
	p.evaluate(fmt.Sprintf(script, selector, value))
}

func (p page) expectText(selector, part string) {
	p.Helper()
	const script = "(text => text?.includes(%q) || text)(document.querySelector(%q)?.textContent)"
	p.expect(fmt.Sprintf(script, part, selector), "true")
}

func TestInABrowser(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP, func(c *server.Config) { c.Password = "secret" })
	conn, p := s.Connect(t), openPage(t, "http://"+s.HTTPAddr().String())

	p.press("[name=password]", "wrong"+kb.Enter)
	p.expectTexts("#login-error", `password authentication failed for user "probdb"`)
	p.press("[name=password]", kb.Backspace+kb.Backspace+kb.Backspace+kb.Backspace+kb.Backspace+"secret"+kb.Enter)
	p.expectTexts("#tables li:has(.uncertain) .name", "link,placed,r,s,sighting,sky,t")

	// Highmoor is placed(ridge) at 0.4 and any of five photos, which all fail with 0.00012.
	p.run("SELECT park, prob() FROM placed JOIN sighting USING (camera) WHERE species = 'lynx' " +
		"GROUP BY park ORDER BY 2")
	p.expectTexts("#results td", "Highmoor,0.4,read-once,Why?,Lowfen,0.67,read-once,Why?")
	p.press("tr.answer button", kb.Enter)
	p.expectTexts("#answer h2, #probability", "park = Highmoor,0.4")
	p.expectTexts(".tree .gate, .graph .heading", "all of 2,any of 5,placed,sighting")
	p.expect("document.querySelectorAll('.graph path').length", "5")
	p.expectTexts(".ranking tbody tr:first-child > :nth-child(-n+2)", "placed(ridge, Highmoor),0.9999")
	p.expectTexts(".proofs li:first-child", "0.36 placed(ridge, Highmoor) and sighting(1)")
	p.press(".ranking input", kb.End+kb.ArrowLeft)
	p.expectTexts("#probability", "0.9899")
	if stored := harness.Value[float64](t, conn, "SELECT p FROM placed WHERE camera = 'ridge'"); stored != 0.4 {
		t.Errorf("the slider changed the stored probability to %v", stored)
	}
	p.click("#reset")
	p.expectTexts("#probability", "0.4")

	const markup = `<img src=x onerror="document.title='hit'"><b>x</b>`
	p.run(`CREATE TABLE "<i>t</i>" (v text, p probability); INSERT INTO "<i>t</i>" VALUES ($$` + markup + `$$, 0.5);
		SELECT v, prob() FROM "<i>t</i>" GROUP BY v`)
	p.expectTexts("#results td:first-child", markup)
	p.click("tr.answer")
	p.expectTexts("#answer h2", "v = "+markup)
	p.expect("document.querySelectorAll('main img, b, i').length + ' ' + document.title", "0 probdb explorer")

	p.run("SELECT days, prob() FROM (SELECT count(*) AS days FROM sky WHERE state = 'sun') c GROUP BY days")
	p.expectTexts(".histogram title", "0: 0.28,1: 0.54,2: 0.18")

	p.run("SELECT 'é',\n  nothing_here FROM r")
	p.expectTexts("#status", "Failed at line 2, column 3.")
	p.expect(editor+".querySelector('mark').textContent", "nothing_here")

	p.run("CREATE TABLE kept (); COMMIT; CREATE TABLE lost (); SELECT pg_sleep(600)")
	awaitActive(t, s, 1)
	p.click("#cancel")
	p.expectTexts("#status, .fate",
		"Cancelled. 1 statement was committed. 1 statement was rolled back.,committed,rolled back")

	harness.Exec(t, conn, "CREATE TABLE many AS SELECT i, 1e-5::probability AS p FROM generate_series(1, 100000) i")
	p.run("SELECT prob() FROM many")
	p.expectTexts("#results td:first-child", "0.6321")
	p.click("tr.answer")
	p.expectTexts(".tree .link, .ranking > .link", "99,988 more parts,99,990 more rows")
	p.expect("document.querySelectorAll('#answer *').length < 600", "true")
}

// awaitActive waits until the explorer runs that many statements.
func awaitActive(t *testing.T, s *harness.Server, want int) {
	const active = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'explorer' AND state = 'active' " +
		"AND query LIKE '%sleep%'"
	conn := s.Connect(t)
	for deadline := time.Now().Add(time.Minute); harness.Value[int](t, conn,
		active) != want; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the explorer never ran %d statements", want)
		}
	}
}

func TestWaitsAndWarningsShowInABrowser(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	p := openPage(t, "http://"+s.HTTPAddr().String())

	p.run("SELECT prob() FROM generate_series(1, 3)")
	p.expectText("#results .notice", "certain")

	p.run("SELECT prob() FROM placed WHERE camera = 'ridge'")
	p.click("tr.answer")
	p.expectTexts("#probability", "0.4")

	// From here on a what-if gets no reply until the page gives it up.
	p.evaluate(`{ const send = fetch; window.fetch = (url, options) => url !== 'api/view' ? send(url, options)
		: new Promise((_, reject) => options.signal.onabort = () => reject(options.signal.reason)) }`)
	const sign = "getComputedStyle(document.querySelector('#answer .waiting')).visibility"
	p.expect(sign, "hidden")
	p.press(".ranking input", kb.End)
	p.expect(sign, "visible")
	p.click("#stop")
	p.expect(sign, "hidden")
	p.expectTexts("#probability", "0.4")
}
