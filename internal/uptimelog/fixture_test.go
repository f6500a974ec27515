package uptimelog

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

func readText(t testing.TB, text string, options Options) (*Log, error) {
	return Read(t.Context(), []string{"-"}, strings.NewReader(text), options)
}

// outline writes a log as "name 0:up 10:down /30", in seconds.
func outline(log *Log) string {
	var parts []string
	for _, timeline := range log.History.Services {
		parts = append(parts, timeline.Name)
		for span, state := range timeline.Spans(log.History.Window()) {
			parts = append(parts, fmt.Sprintf("%v:%s", span.From.Seconds(), state))
		}
		for _, at := range log.Instants[timeline.Name] {
			parts = append(parts, fmt.Sprintf("%v:blink", at.Seconds()))
		}
	}
	return fmt.Sprintf("%s /%v", strings.Join(parts, " "), log.History.Length.Seconds())
}

// reading is a log, its outline, and part of a note that it must give.
type reading struct {
	text       string
	options    Options
	want, note string
}

func expectReadings(t *testing.T, readings map[string]reading) {
	t.Helper()
	for name, r := range readings {
		log, err := readText(t, r.text, r.options)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := outline(log); got != r.want || !strings.Contains(strings.Join(log.Notes, "\n"), r.note) {
			t.Errorf("%s:\n got %s %q\nwant %s %q", name, got, log.Notes, r.want, r.note)
		}
	}
}

func isMistake(err error) bool {
	_, ok := errors.AsType[*source.Error](err)
	return ok
}

func totalsOf(log *Log) (sum history.Totals) {
	for _, timeline := range log.History.Services {
		totals := timeline.Totals(log.History.Window())
		sum.Down, sum.Unknown = sum.Down+totals.Down, sum.Unknown+totals.Unknown
		sum.Outages += totals.Outages + len(log.Instants[timeline.Name])
	}
	return sum
}
