package report

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/browser"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/timeunit"
)

// crowded is a run of three days, with some more components that are each down once.
func crowded(t *testing.T, components int) *Run {
	t.Helper()
	run := fixture(t, "crowded", 10*time.Minute)
	run.History.Length = 3 * timeunit.Day
	for i := range components {
		line := history.Timeline{Name: "node" + strconv.Itoa(components-i)}
		line.Set(0, history.Up)
		line.Set(time.Duration(i+1)*15*time.Minute, history.Down)
		line.Set(time.Duration(i+2)*15*time.Minute, history.Up)
		run.History.Components = append(run.History.Components, line)
	}
	for i := range run.History.Services {
		run.History.Services[i].Set(time.Hour/6, history.Up)
		run.History.Services[i].Set(36*time.Hour+time.Minute, history.Down)
		run.History.Services[i].Set(36*time.Hour+11*time.Minute, history.Up)
	}
	return run
}

func TestPagesInBrowsers(t *testing.T) {
	run := fixture(t, "first", 10*time.Minute)
	single, compared := written(t, "html", run), written(t, "html", run, fixture(t, "<b><b>second", time.Minute))
	many := written(t, "html", crowded(t, 200))
	large := written(t, "html", fixture(t, "large", 42*time.Hour)) // over 100,000 events
	require.Less(t, len(large), 5_000_000)
	const noMarkup = `!document.querySelector("img, b b, h1 i, h2 b") && performance.getEntriesByType("resource").length === 0`

	browser.Each(t, func(b browser.Tab) {
		b.Open(single)
		b.Want("names to stay text, and nothing fetched", noMarkup)
		first := b.Text(`document.querySelector(".verdict").innerText`)
		verify.Text(b, first, serviceName+": REFUTED. Expect about", "The model said", hiddenName)
		b.Want("the lab's figures to be folded", `!document.getElementById("evidence").open`)
		b.CheckLayout("a run")
		for rules, paper := range map[string]string{"dark": "rgb(20, 24, 28)", "print": "rgb(255, 255, 255)"} {
			b.Emulate(rules)
			require.Equal(b, paper, b.Text(`getComputedStyle(document.body).backgroundColor`))
		}

		b.Open(compared)
		b.Want("names to stay text in a comparison", noMarkup)
		b.CheckLayout("a comparison")

		b.Open(many)
		b.Resize(1100)
		checkTimeline(b)
		b.CheckLayout("200 components")

		b.Open(large)
		const lastMark = `document.querySelectorAll("#timeline text")[2].textContent`
		require.Equal(b, "42 h", b.Text(lastMark))
		b.Text(`[...Array(12)].map(() => document.querySelector("button[name=in]").click())`)
		// 42 h, halved twelve times about their middle, end at 75,618.5 s.
		b.Await("the zoom", lastMark+` === "75618 s"`)
		b.Want("single faults, at full height", `[...document.querySelectorAll("#timeline path")].at(-1).getBBox().height === 16`)
	})
}

func checkTimeline(b browser.Tab) {
	verify.Text(b, b.Text(`[...document.querySelectorAll(".lane > span")].map(label => label.textContent).join(" ")`), "node1 node2 node3", "node19 node20", "node200")
	b.Text(`document.querySelector(".lanes").scrollTop = 1e6`)
	b.Want("the scale and the services to stay in sight", `(area => area.scrollTop > 1000 &&
		Math.abs(area.querySelector(".head").getBoundingClientRect().top - area.getBoundingClientRect().top) < 2)(document.querySelector(".lanes"))`)
	tip := b.Text(`(lane => {
		const box = lane.getBoundingClientRect();
		lane.dispatchEvent(new PointerEvent("pointermove", {bubbles: true, clientX: box.left + box.width * 0.501, clientY: box.top + 8}));
		return document.querySelector(".tip:not([hidden])").textContent;
	})(document.querySelector("svg[aria-label=site]"))`)
	verify.Text(b, tip, "site: down for 10 min", "2026-01-03 15:05:05.000 UTC", "node57")
	verify.Text(b, b.Text(`document.getElementById("outages").textContent`), "2026-01-03 15:05:05 UTC", "10.0 min", "node57")
}
