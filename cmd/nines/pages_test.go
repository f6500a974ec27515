//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/browser"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestTheLivePageShowsEachEnding(t *testing.T) {
	browser.Each(t, func(b browser.Tab) {
		// No run can end before its page is open, however slow the browser.
		l := newLab(b.T, "repair: rm app.down", "repair: until test -e open; do sleep 0.1; done; rm app.down\n      timeout: 5min", "duration: 1h", "duration: 1h\n  grace: 5min")
		watch := func(dir string, args ...string) *process {
			require.NoError(b, os.RemoveAll(filepath.Join(l.dir, "open")))
			run := l.nines(append([]string{"run", "lab.yaml", "--yes", "--out", dir, "--listen", "0"}, args...)...).start()
			address := regexp.MustCompile(`http://127\.0\.0\.1:\d+/`)
			peers.Await(b, "the page's address", func() bool { return address.MatchString(run.stderr()) })
			b.Visit(address.FindString(run.stderr()))
			b.Await("the page to follow the run", `performance.getEntriesByType("resource").length > 0`)
			l.write("open", "")
			return run
		}
		ending := func(phrases ...string) {
			b.Await("the ending", `!!document.getElementById("ended")`)
			verify.Text(b, b.Text("document.body.innerText"), phrases...)
			b.Want("no word of a lost connection", `document.getElementById("lost").hidden`)
		}

		run := watch("interrupted")
		b.Await("the fault", `!!document.querySelector(".components .down")`)
		require.NoError(b, run.Process.Signal(os.Interrupt))
		run.exits(130)
		ending("The run is over: interrupted", "site: INCONCLUSIVE", "interrupted/report.html")

		watch("completed", "--duration", "5s").exits(4)
		ending("The run is over: completed", "site: INCONCLUSIVE", "completed/report.html")

		l.rewrite("repair: rm app.down", "repair: test -e allowed\n      timeout: 5s")
		run = watch("broken")
		b.Await("the fault", `!!document.querySelector(".components .down")`)
		require.NoError(b, run.Process.Signal(os.Interrupt))
		run.exits(5)
		ending("Still broken: run nines recover broken")
		b.Open(readText(b.T, l.dir, "broken", "report.html"))
		verify.Text(b, b.Text(`document.querySelector("header .alarm").innerText`), "nines recover broken", "app")
	})
}

// yearOfOutages is a log with an outage in each month, of as many hours as its number.
func yearOfOutages() string {
	text := "start,end\n"
	for month := 1; month <= 12; month++ {
		text += fmt.Sprintf("2024-%02d-10T01:00:00Z,2024-%02[1]d-10T%02d:00:00Z\n", month, 1+month)
	}
	return text
}

func TestPagesFitAPhoneAndASheetOfPaper(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "log.csv"), []byte(yearOfOutages()), 0o600))
	cloud := verify.Must(filepath.Abs("../../scenarios/examples/private-cloud.yaml"))
	pages := map[string]string{}
	for name, args := range map[string][]string{
		"sweep":      {"sweep", cloud, "--vary", "cloud_manager.mu=0.1..10:log", "--vary", "clusters=1..3"},
		"percentage": {"sensitivity", cloud, "--measure", "availability", "--method", "percentage"},
		"factorial":  {"sensitivity", cloud, "--measure", "availability", "--method", "factorial", "--factors", "4"},
		"solve":      {"solve", cloud},
		"log":        {"validate", "log.csv", "--objective", "90%"},
	} {
		command(t, dir, append(args, "--html", name+".html")...).exits(0)
		pages[name] = readText(t, dir, name+".html")
	}
	verify.Text(t, pages["sweep"], "1 - availability against cloud_manager.mu", "cloud_manager.mu (per h)", "clusters = 3 (lies on clusters = 2)")
	verify.Text(t, pages["percentage"], "most")
	verify.Text(t, pages["solve"], "down a year", "cloud_manager (ctmc)")
	verify.Text(t, pages["log"], "OBJECTIVE MET", "2024-03-10: 3.00 h down", "12 outages")
	command(t, dir, "report", "log.csv").exits(2, "nines validate log.csv --html")
	command(t, dir, "validate", "log.csv", "--html", "log.csv").exits(2, "is an input")
	browser.Each(t, func(b browser.Tab) {
		for name, page := range pages {
			b.Open(page)
			b.CheckLayout(name)
		}
	})
}
