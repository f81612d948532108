package explorer

import (
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
)

// hardJoin is a query whose exact probability is out of reach.
const hardJoin = `CREATE TABLE ill AS SELECT a, 0.02::probability AS p FROM generate_series(1, 200) a;
	CREATE TABLE frail AS SELECT b, 0.02::probability AS p FROM generate_series(1, 200) b;
	CREATE TABLE knows AS SELECT a, b, 0.05::probability AS p FROM ill, frail WHERE md5(a || ',' || b) < '1'`

// rowsNumber is the first probability of the result, in full.
const rowsNumber = "document.querySelector('#results td').title"

func TestWorkInABrowser(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	conn := s.Connect(t)
	harness.Exec(t, conn, drafts+";"+hardJoin)
	browser := openPage(t, "http://"+s.HTTPAddr().String()+"/#sql=DELETE+FROM+t")
	part := func(name string, test func(p page)) {
		t.Run(name, func(t *testing.T) { test(page{t, browser.ctx}) })
	}

	part("a link does not run", func(p page) {
		p.expect(editorText, "DELETE FROM t")
		p.expectTexts("#who", "probdb in probdb")
		p.click("#tables button")
		p.expectText("#results .foot", "100 rows")
		p.expect(editorText, "DELETE FROM t")
		if n := harness.Value[int](p, conn, "SELECT count(*) FROM t"); n != 3 {
			p.Errorf("%d rows are left", n)
		}
	})

	part("every aggregate", func(p page) {
		const from = " FROM pick JOIN seen USING (player) WHERE kind <> 'role'"
		for call, reference := range aggregateCalls(t) {
			p.run("SELECT " + call + from)
			p.click("tr.answer button")
			want := fmt.Sprint(harness.Value[float64](p, conn, "SELECT "+reference+from))
			if call == "prob_sampled(1000)" {
				want = rowsNumber
			}
			p.expect("Math.abs(document.getElementById('probability')?.title - "+want+") < 1e-9", "true")
		}
		p.run("SELECT player, 1 - prob() AS missed, expected_count(), upper(player) AS big " +
			"FROM seen GROUP BY 1, 4 ORDER BY 1")
		p.click("tr.answer td:nth-child(2) button")
		p.expectTexts("#answer h2, #probability, #label",
			"player = ann, big = ANN,0.85,prob(), from which the row's missed = 0.15 is computed")
		p.click("tr.answer td:nth-child(3) button")
		p.expectTexts("#probability, #label", "1.2,expected_count()")
		p.keys(kb.Escape)
		p.expect("document.activeElement.ariaLabel", "Why? expected_count player = ann, big = ANN")
		p.keys(kb.ArrowDown + kb.Enter)
		p.expectTexts("#probability", "0.9")
	})

	part("a hard answer", func(p page) {
		const from = " FROM ill JOIN knows USING (a) JOIN frail USING (b)"
		p.run("SET probdb.exact_timeout = '200ms'; SELECT prob()" + from)
		p.click("#sample")
		p.expectText("#results .margin", "± 0.00")
		p.run("SELECT prob_approx(0.05)" + from)
		p.click("tr.answer")
		p.expect("document.getElementById('probability')?.title === "+rowsNumber, "true")
		p.expectTexts("#aside", "± 5%")
		p.set(".ranking [type=number]", "1")
		p.expectText("#aside", "± 2%, what if")
		// Both happen in one turn of the page, so the reply cannot come between.
		p.evaluate("document.getElementById('reset').click(); document.getElementById('stop').click()")
		p.expect("document.getElementById('answer').ariaBusy + document.querySelector('[type=number]').value", "false1")
	})

	part("exclusive rows and evidence", func(p page) {
		const first, second = ".ranking tbody tr:nth-child(1) ", ".ranking tbody tr:nth-child(2) "
		p.run("SELECT prob() FROM pick WHERE player = 'ann' AND worth > 0")
		p.click("tr.answer")
		p.expectText("#verdict", "computed read-once")
		p.set(first+"[type=number]", "0.9961")
		p.expectTexts(second+".note", "was 0.15; moved by a row that excludes it")
		p.click(first + ".controls button")
		p.expectTexts("#probability", "0.7")
		p.set(first+"select", "false")
		p.expectTexts("#probability, #evidence",
			"0.3333,given(NOT EXISTS (SELECT FROM pick WHERE player = 'ann' AND kind = 'role' AND worth = '4'))")
	})

	part("a network and downloads", func(p page) {
		p.run(reach)
		p.click("tr.answer")
		p.expectTexts(".network .place text", "a,b,c,d")
		p.evaluate(`window.saved = []; HTMLAnchorElement.prototype.click = () => {};
			URL.createObjectURL = (blob) => { blob.text().then((text) => saved.push(text)); return 'blob:none' }`)
		p.click("[data-format=csv]")
		p.expect("saved[0]?.split('\\r\\n').length", "6")
		p.click("[aria-label='Download Network as SVG']")
		p.click("[aria-label='Download Formula as SVG']")
		p.expect(`saved.slice(1).map((text) => new DOMParser().parseFromString(text, 'image/svg+xml')
			.querySelectorAll('svg text[fill]').length > 4)`, "true,true")
	})

	part("the editor", func(p page) {
		p.write("")
		p.click("#sql")
		for _, x := range [][2]string{{"expected_c", "expected_count"}, {" spec", "species"}, {" sigh", "sighting"}} {
			p.keys(x[0])
			p.expect(editor+".querySelector('[aria-selected] .cm-completionLabel')?.textContent", x[1])
		}
		p.run("CREATE TABLE once (i int)")
		p.write("INSERT INTO once VALUES (1)")
		p.expect(editor+".querySelector('.tok-keyword').textContent", "INSERT")
		p.click("#run")
		p.expectText("#status", "Done")
		p.evaluate("document.getElementById('run').dispatchEvent(new MouseEvent('click', {detail: 2}))")
		p.run("SELECT count(*) FROM once")
		p.expectTexts("#results td", "1")
		p.click("#history li:nth-child(3) button")
		p.expect(editorText, "CREATE TABLE once (i int)")
	})

	part("the keyboard and the layout", func(p page) {
		p.expect("document.querySelector('button, #sql').id", "sql") // Nothing comes before it in the order of Tab.
		p.write("SELECT 1")
		p.click("#sql")
		p.write("SELECT 2")
		p.do(chromedp.KeyEvent("z", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
		p.expect(editorText, "SELECT 1")

		p.do(chromedp.EmulateViewport(400, 800))
		p.run("SELECT repeat(x, 60), prob() FROM r GROUP BY 1")
		p.expect("document.querySelector('td .probability')?.getBoundingClientRect().right < innerWidth", "true")
		p.do(chromedp.EmulateViewport(1280, 1000))
		p.press("tr.answer button", kb.Enter)
		p.expect(`new Set([...document.querySelectorAll('.ranking tr > :nth-child(2)')]
			.map((e) => e.getBoundingClientRect().left)).size`, "1")
	})

	part("a dropped file", func(p page) {
		p.evaluate(`{ const dataTransfer = new DataTransfer();
			dataTransfer.items.add(new File(['bird,score\nowl,50\nowl,30\n'], 'Heard birds.csv'));
			document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true})) }`)
		p.expect("document.getElementById('import-table').value", "heard_birds")
		p.set("#import-prob", "score")
		p.click("#import-submit")
		p.expectText("#import-report .error", "--prob-scale")
		p.set("[name=scale]", "100")
		p.click("[name=exclusive][value=bird]")
		p.click("#import-submit")
		p.expectText("#results", "Imported 2 rows into heard_birds.")
		p.expectText("#tables", "heard_birdsuncertain")
		if got := harness.Value[float64](p, conn, "SELECT round(prob()::numeric, 6) FROM heard_birds"); got != 0.8 {
			p.Errorf("the probability is %v", got)
		}
	})
}

func TestSessionsInABrowser(t *testing.T) {
	cert, key := harness.SelfSigned(t)
	secure := func(c *server.Config) { c.TLSCert, c.TLSKey, c.RequireTLS, c.Password = cert, key, true, "secret" }
	data := harness.WithData(t.TempDir())
	s := harness.Start(t, withHTTP, secure, data)
	harness.Exec(t, s.Connect(t), "CREATE TABLE private (i int); CREATE ROLE guest LOGIN PASSWORD 'open'")
	address := s.HTTPAddr().String()
	p := openPage(t, "https://"+address)
	logIn := func(user, password string) {
		p.expect("document.getElementById('login').open", "true")
		p.expectTexts("#who, #results *, #tables li", "")
		p.set("[name=user]", user)
		p.press("#password", password+kb.Enter)
	}
	logIn("probdb", "secret")
	p.run("SELECT 'mine'")
	p.expectTexts("#results td, #tables .name", "mine,private")

	p.click("#sign-out")
	logIn("guest", "open")
	p.expectTexts("#who, #tables .name, #history button", "guest in probdb")
	p.expect(editorText, "")
	p.run("SELECT 'kept'")
	p.expectTexts("#results td", "kept")

	// After a restart, and then after an expiry, the page says so and runs nothing.
	const idle = 2 * time.Second
	harness.Must(t, s.Stop())
	harness.Start(t, secure, data, func(c *server.Config) { c.HTTP, c.Explorer.MaxIdle = address, idle })
	for _, wait := range []time.Duration{0, idle + time.Second} {
		time.Sleep(wait)
		p.evaluate("document.getElementById('banner').replaceChildren(); document.getElementById('run').click()")
		p.expectText("#banner", "The session has ended.")
		logIn("guest", "open")
		p.expectTexts("#who, #results *", "guest in probdb")
		p.expect(editorText, "SELECT 'kept'")
	}
}
