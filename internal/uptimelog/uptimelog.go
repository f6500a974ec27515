// Package uptimelog reads other tools' records of uptime into a history: tables
// of state changes, probe samples, outages or faults in CSV, TSV and JSON, the
// answers of Prometheus, and the exports of Uptime Kuma and Gatus.
//
// What a log leaves open is settled by an option or refused, with the flag that
// settles it. What is assumed is said in Log.Notes.
package uptimelog

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

// The limits of a log.
const (
	maxFile = 4 << 30
	// maxValue bounds a JSON value that is not a top-level list, since it is
	// held in memory.
	maxValue     = 512 << 20
	deepestValue = 8
	// maxPrefixed bounds the bytes by which an object's nested keys, such as
	// "labels.host", are longer than the object itself.
	maxPrefixed = 64 << 20
	maxRows     = 100_000_000
	maxNames    = 100_000
)

// Log is what a log says.
type Log struct {
	// History has every name as a service. A timeline may have a change at the
	// very end, which shows that the state before it was over.
	History history.History
	// Resolution is the time between samples, or 0 if the log holds none.
	Resolution time.Duration
	// Instants has, by name, the outages of no length, which no timeline can hold.
	Instants map[string][]time.Duration
	// FailedAtStart has the names whose first outage began just as the window did.
	FailedAtStart map[string]bool
	// OnlyFailures says that a name which never failed would be absent.
	OnlyFailures bool
	// Summary says in one line how the log was read.
	Summary string
	// Notes say what was assumed, for the user.
	Notes []string
}

// Read reads one log, which may be in several parts. A source is a file, "-" for
// stdin, or the URL of a Prometheus or Gatus server. A mistake in the log or in the
// options is a *source.Error.
func Read(ctx context.Context, sources []string, stdin io.Reader, options Options) (*Log, error) {
	s, err := options.parse()
	if err != nil {
		return nil, err
	}
	inputs, err := openInputs(sources, stdin, s)
	if err != nil {
		return nil, err
	}
	return read(ctx, inputs, s)
}

func read(ctx context.Context, inputs []*input, s settings) (*Log, error) {
	var titled []string
	r, err := readOnce(ctx, inputs, s)
	if err != nil {
		return nil, err
	}
	for r.namesAreTitles() {
		s.titles = append(s.titles, fold(r.layout.name.header))
		header := r.layout.name.header
		if r, err = readOnce(ctx, inputs, s); err != nil {
			return nil, err
		}
		titled = append(titled, header)
	}
	// A late value may show how the early ones were meant.
	if r.clock.order.misread() || r.clock.decimal.misread() {
		s.DateOrder, s.Decimal = r.clock.order.known, r.clock.decimal.known
		if r, err = readOnce(ctx, inputs, s); err != nil {
			return nil, err
		}
	}
	for _, header := range titled {
		r.note("the column %s is read as each incident's own title or link; if it names services, give --name-column %[1]s", source.Quote(header))
	}
	return r.build()
}

func readOnce(ctx context.Context, inputs []*input, s settings) (*reader, error) {
	r := &reader{settings: s, tracks: map[string]*track{}, wordsMet: map[string]bool{}, first: latest, last: -latest, contract: true}
	r.clock = newClock(s, &r.at)
	for _, in := range inputs {
		r.at = place{input: in}
		if err := r.readInput(ctx, in); err != nil {
			return nil, err
		}
	}
	r.at = place{input: inputs[0]}
	return r, nil
}

// reader gathers the rows of a log.
type reader struct {
	settings
	clock *clock
	// at is the row being read.
	at     place
	tracks map[string]*track
	order  []*track
	rows   int
	// first and last are the least and the greatest time of any row.
	first, last instant
	// The kinds of row that were met.
	hasStates, hasSamples, hasFaults, hasOutages, hasPeriods bool
	// contract is whether every table had the columns time, name and state.
	contract bool
	// columnUnit is the unit in a time column's name, and inUTC is whether dates
	// with no zone are known to be in UTC.
	columnUnit time.Duration
	inUTC      bool
	// late is a mistake that a second reading, with the dates or numbers settled,
	// may mend. oddState is one only if the intervals turn out to have states.
	late, oddState error
	// soundState is a state that says of an interval that nothing was wrong.
	soundState string
	// maintenance is whether a row that says so counts as an outage.
	maintenance bool
	// layout is that of the first table, and monitor the program that wrote the log, if known.
	layout  *columns
	monitor string
	// wordsMet has the values of --up, --down and --unknown that some row has.
	wordsMet map[string]bool
	// partial is a server's warning about an answer that was left out.
	partial string
	// badRows are the first of those that were skipped.
	badRows []error
	skipped int
	notes   []string
}

// track has the rows of one name, in the order of the file.
type track struct {
	name string
	// labels are better names for it, if one tells it from the others.
	labels map[string]string
	// qualifiers are the other columns that say whom it is about, by their headers.
	qualifiers map[string]string
	// first and last are the least and the greatest time of its rows.
	first, last instant
	points      []point
	intervals   []interval
	// shuffled is whether the points came in no order of time.
	shuffled bool
	// open has its outages with no end.
	open []openOutage
}

type point struct {
	at    instant
	state history.State
	// event marks a change that a monitor keeps after it has dropped the samples.
	event   bool
	pending bool
}

type interval struct {
	from, to instant
	state    history.State
	// stated is whether the user's own word gave the state.
	stated bool
}

type openOutage struct {
	from instant
	row  place
}

func (r *reader) track(name string) (*track, error) {
	if t := r.tracks[name]; t != nil {
		return t, nil
	}
	if len(r.order) == maxNames {
		return nil, r.at.errorf("the log has more than %d names; if this column does not name services, choose another with --name-column", maxNames)
	}
	t := &track{name: strings.Clone(name), first: latest, last: -latest} // not a part of its row, which would stay in memory
	r.tracks[t.name], r.order = t, append(r.order, t)
	return t, nil
}

// count notes a row and its times.
func (r *reader) count(ctx context.Context, t *track, from, to instant) error {
	t.first, t.last = min(t.first, from), max(t.last, to)
	r.first, r.last = min(r.first, from), max(r.last, to)
	if r.rows++; r.rows > maxRows {
		return r.at.errorf("the log has more than %d rows", maxRows)
	}
	if r.rows%4096 == 0 {
		return ctx.Err()
	}
	return nil
}

func (r *reader) addPoint(ctx context.Context, t *track, p point) error {
	t.points = append(t.points, p)
	return r.count(ctx, t, p.at, p.at)
}

func (r *reader) note(format string, args ...any) {
	const maxNotes = 50
	if note := fmt.Sprintf(format, args...); len(r.notes) < maxNotes && !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}
