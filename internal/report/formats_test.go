package report

import (
	"encoding/csv"
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/internal/trace"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

func TestJUnitFailsOnlyTheRefutedService(t *testing.T) {
	var document junitSuites
	require.NoError(t, xml.Unmarshal([]byte(written(t, "junit", fixture(t, "long", 10*time.Minute), fixture(t, "short", 2*time.Second))), &document))
	long, short := document.Suites[0], document.Suites[1]
	if long.Failures != 1 || long.Skipped != 0 || short.Skipped != 2 {
		t.Errorf("got %+v", document)
	}
	for _, c := range long.Cases {
		if failed := c.Failure != nil && strings.Contains(c.Failure.Message, hiddenName); failed != (c.Name == serviceName) {
			t.Errorf("got %+v", c)
		}
	}
}

func TestCSVKeepsEveryDigitAndRunsNoFormula(t *testing.T) {
	run := fixture(t, "first", 10*time.Minute)
	rows, err := csv.NewReader(strings.NewReader(written(t, "csv", run))).ReadAll()
	require.NoError(t, err)
	for i, service := range run.Result.Services {
		row := rows[i+1]
		if got, _ := strconv.ParseFloat(row[3], 64); got != service.Observed.Availability || sheet.UnescapeCell(row[1]) != service.Name || row[1][0] == '=' {
			t.Errorf("%s: got %q", service.Name, row)
		}
	}
}

func TestMarkdownKeepsNamesAsText(t *testing.T) {
	run := fixture(t, "first", 10*time.Minute)
	one, _, _ := strings.Cut(written(t, "markdown", run), "```yaml")
	two := written(t, "markdown", run, fixture(t, "second", 2*time.Second))
	for text, want := range map[string]string{one: "### What to improve first", two: "| verdict | REFUTED | INCONCLUSIVE |"} {
		if strings.Contains(text, "<") || !strings.Contains(text, `=cmd\|../&lt;b&gt;shop`) || !strings.Contains(text, want) {
			t.Errorf("want %q and no markup in\n%s", want, text)
		}
	}
}

func TestFiguresAreWellFormedAndStayInTheirFolder(t *testing.T) {
	dir := t.TempDir()
	paths, err := WriteFigures(dir, []*Run{fixture(t, "first", 10*time.Minute)})
	require.NoError(t, err)
	// A timeline; for each service its production, an interval, an estimate and a
	// structure; for the refuted one the structure found; the
	// chain; and each component's up and down times.
	if len(paths) != 1+2*4+1+1+2*2 {
		t.Errorf("got %q", paths)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		var figure struct {
			XMLName xml.Name `xml:"http://www.w3.org/2000/svg svg"`
		}
		if err := xml.Unmarshal(text, &figure); err != nil || filepath.Dir(path) != dir || strings.Contains(string(text), "var(") {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestARunTooShortToSeeAnythingStillHasEveryReport(t *testing.T) {
	for _, length := range []time.Duration{0, time.Millisecond, 3 * time.Second} {
		for _, format := range Formats {
			if text := written(t, format.Name, fixture(t, "short", length)); !strings.Contains(text, "site") || regexp.MustCompile(`NaN|\bInf\b|%!`).MatchString(text) {
				t.Errorf("%s after %v:\n%s", format.Name, length, text)
			}
		}
	}
}

func TestACrowdedLaneShowsTheShareThatWasDown(t *testing.T) {
	var spans []history.Span
	for at := time.Duration(0); at < 1000*time.Second; at += 100 * time.Millisecond {
		spans = append(spans, history.Span{From: at, To: at + 50*time.Millisecond})
	}
	got := timeline{length: 1000 * time.Second}.outline(spans, 100)
	if len(got) != 5 || got[2] != (chart.Point{X: 0, Y: 100 - laneHeight/2}) || got[4] != (chart.Point{X: 1, Y: 100}) {
		t.Errorf("got %v, want one bar of half the height", got)
	}
}

func TestAReportSaysWhatItTakesToRepeatTheRun(t *testing.T) {
	run := fixture(t, "first", time.Minute)
	run.Meta.Version, run.JudgedBy = "v1", "v2"
	run.Meta.Sets, run.Meta.Files = []string{"api.mttr=2 s"}, map[string][]byte{"repairs.csv": nil}
	verify.Text(t, written(t, "markdown", run),
		"nines v1; judged again by v2", "nines run fixture.yaml --out DIR --seed 7 --set 'api.mttr=2 s'", "**data file**: repairs.csv")
}

func TestMeasuresHaveTheirFigures(t *testing.T) {
	run := fixture(t, "first", time.Minute)
	level := func(from time.Duration, value float64) trace.Level {
		return trace.Level{Span: history.Span{From: from * time.Second, To: (from + 15) * time.Second}, Value: value}
	}
	run.Result.Measures = []validate.Measure{{Name: "utilization", Trace: &trace.Measure{}}, {
		Name: "throughput", Per: "h", Observed: new(42.0), Predicted: new(40.0), Interval: &validate.MeasureInterval{Confidence: 0.95, Low: 39, High: 45},
		Trace: &trace.Measure{ToleratedLow: 32, ToleratedHigh: 50, Levels: []trace.Level{level(0, 41), level(15, 44), level(45, 41)}},
	}}
	dir := t.TempDir()
	verify.Must(WriteFigures(dir, []*Run{run}))
	svg := func(name string) string { return string(verify.Must(os.ReadFile(filepath.Join(dir, name+".svg")))) }
	verify.Text(t, svg("interval-throughput"), "batch means, 95%: 39.0 to 45.0", "throughput per h in the long run", "tolerance band")
	// The band, the prediction, and a curve on each side of the unknown stretch.
	require.Equal(t, 4, strings.Count(svg("levels-throughput"), "<path"))
	require.Empty(t, verify.Must(filepath.Glob(filepath.Join(dir, "*utilization*"))), "nothing was measured")
}

func TestManyComponentsShareLanes(t *testing.T) {
	run := fixture(t, "first", time.Minute)
	labels := func(copies, singles int) (labels []string) {
		run.Scenario.Components, run.History.Components = nil, nil
		for i := range copies + singles {
			c := scenarios.Component{Name: "c" + strconv.Itoa(i), Stanza: "node"}
			if i >= copies {
				c.Stanza = c.Name
			}
			run.Scenario.Components = append(run.Scenario.Components, c)
			run.History.Components = append(run.History.Components, history.Timeline{Name: c.Name})
		}
		for _, group := range faultGroups(run) {
			labels = append(labels, group.label())
		}
		return labels
	}
	require.Equal(t, []string{"c0", "c1", "c2"}, labels(2, 1))
	require.Equal(t, []string{"any of 500 copies of node", "c500"}, labels(500, 1))
	require.Equal(t, []string{"c248", "any of 51 other components"}, labels(0, 300)[248:])
}

func TestARunThatLeftAFaultSaysSoFirst(t *testing.T) {
	run := fixture(t, "first", 10*time.Minute)
	run.Pending, run.Meta.Ending = []history.Entry{{Component: "api"}}, store.Interrupted
	for _, format := range []string{"html", "markdown", "junit"} {
		text := written(t, format, run)
		alarm := strings.Index(text, "nines recover first")
		require.True(t, 0 <= alarm && alarm < strings.Index(text, "CONFIRMED"), format)
	}
	require.NotContains(t, written(t, "html", run), "verdict confirmed")
	for _, format := range []string{"html", "markdown"} {
		verify.Text(t, written(t, format, run, fixture(t, "second", time.Minute)), "first (interrupted)", "nines recover first")
	}
}

func TestACalendarPutsEachDayInItsWeek(t *testing.T) {
	line := history.Timeline{Name: "shop"}
	line.Set(0, history.Up)
	line.Set(47*time.Hour, history.Down)
	line.Set(50*time.Hour, history.Up)
	h := &history.History{Start: time.Date(2024, 1, 6, 0, 0, 0, 0, time.UTC), Length: 20 * timeunit.Day, Services: []history.Timeline{line}}
	svg := calendar(h, "shop").SVG()
	// The 7th is a Sunday, at the foot of the first week, and the 8th heads the second.
	require.Regexp(t, `x="36" y="108"[^>]*><title>2024-01-07: 60.0 min down`, svg)
	require.Regexp(t, `x="51" y="18"[^>]*><title>2024-01-08: 2.00 h down`, svg)
	verify.Text(t, svg, "2024-01-05: not observed", "2024-01-09: no downtime")
}
