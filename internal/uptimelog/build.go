package uptimelog

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

// builder turns rows into timelines over the window.
type builder struct {
	*reader
	from, to instant
	log      Log
	// all has the tracks that --name leaves out, too.
	all []*track
	// ties counts the moments at which rows of one name disagree.
	ties int
	// splitBy has the headers of the qualifiers that tell some names apart.
	splitBy map[string]bool
	// excused counts the incidents that --up or --unknown takes out of the downtime.
	excused int
	// sampled is whether any name has more than a monitor's changes.
	sampled bool
}

func (r *reader) build() (*Log, error) {
	if err := cmp.Or(r.clock.order.unsettled(), r.clock.decimal.unsettled(), r.late); err != nil {
		return nil, err
	}
	hasPoints := r.hasStates || r.hasFaults || r.hasSamples
	switch {
	case r.skipped > r.rows:
		return nil, fmt.Errorf("%w; %d of the %d rows are bad, too many to leave out", r.badRows[0], r.skipped, r.skipped+r.rows)
	case r.rows == 0 && r.partial != "":
		return nil, r.at.errorf("the answer may lack some series, whose absence would count as downtime; ask again, or give --keep-partial. The server warns: %s", r.partial)
	case r.rows == 0 && (r.From == "" || r.To == "" || !r.hasOutages && r.Rows != outages):
		return nil, r.at.errorf("the log has no rows; if it lists outages and there were none, give --rows outages, --from and --to")
	case r.hasOutages && hasPoints:
		return nil, r.at.errorf("the log mixes intervals with rows of times and states; read them apart")
	case len(r.order) == 0:
		r.order = []*track{{name: r.at.input.stem()}}
	}
	b := &builder{reader: r, all: slices.Clone(r.order), splitBy: map[string]bool{}, log: Log{Instants: map[string][]time.Duration{}, FailedAtStart: map[string]bool{}}}
	if err := b.chooseNames(); err != nil {
		return nil, err
	}
	if err := b.setWindow(); err != nil {
		return nil, err
	}
	kind, timelineOf := b.chooseReading()
	if kind == periods && r.oddState != nil {
		return nil, r.oddState
	}
	for _, t := range r.order {
		timeline, err := timelineOf(t)
		if err != nil {
			return nil, err
		}
		timeline.Name, t.points, t.intervals = t.name, nil, nil
		b.log.History.Services = append(b.log.History.Services, timeline)
	}
	b.noteOddities()
	log := b.log
	log.Notes, log.Summary = append(r.notes, r.listBadRows()...), b.summary(kind)
	return &log, nil
}

// chooseReading decides what the rows are.
func (b *builder) chooseReading() (kind string, read func(*track) (history.Timeline, error)) {
	switch {
	case b.hasOutages && b.arePeriods():
		b.note("some intervals are up, so each row is read with its state, and time in no row is unknown; --rows outages counts every row as an outage")
		return periods, b.fromPeriods
	case b.hasOutages || b.Rows == outages && b.rows == 0:
		b.log.OnlyFailures = true
		if b.soundState != "" {
			b.note("every row counts as an outage, even with the state %s; --state-column reads each with its state", source.Quote(b.soundState))
		}
		if b.maintenance {
			b.note("maintenance counts as an outage; --up maintenance or --unknown maintenance leaves it out")
		}
		if names := len(b.tracks); names > 3 && names*10 >= b.rows*9 && b.NameColumn == "" {
			b.note("nearly every outage has a name of its own; if these are titles and not services, give --name-column %s", noColumn)
		}
		return outages, b.fromOutages
	case b.Rows == faults || b.Rows == "" && b.hasFaults && !b.hasStates:
		b.log.OnlyFailures = true
		return faults, b.fromFaults
	case b.areSamples():
		b.sampled = slices.ContainsFunc(b.all, func(t *track) bool { return slices.ContainsFunc(t.points, func(p point) bool { return !p.event }) })
		return samples, b.fromSamples
	}
	return changes, b.fromChanges
}

// year1973 parts the numbers that count from a log's start from Unix times.
const year1973 = 1e8 * instant(time.Second)

func (b *builder) onCalendar() bool {
	return b.clock.dated() || b.first >= year1973 && cmp.Or(b.clock.unit, b.columnUnit) <= time.Second
}

// narrowToNames makes the log's first and last time those of the names that are
// kept: the rows of others do not show that these were being watched.
func (b *builder) narrowToNames() {
	first, last := latest, -latest
	for _, t := range b.order {
		first, last = min(first, t.first), max(last, t.last)
	}
	if len(b.Names) == 0 || first > last || first == b.first && last == b.last {
		return
	}
	if b.From == "" || b.To == "" {
		b.note("only the rows that --name keeps set the window; the whole log runs from %s to %s", b.stamp(b.first), b.stamp(b.last))
	}
	b.first, b.last = first, last
}

func (b *builder) setWindow() (err error) {
	b.narrowToNames()
	b.from, b.to = b.first, b.last
	for _, end := range []struct {
		flag, text string
		at         *instant
	}{{"--from", b.From, &b.from}, {"--to", b.To, &b.to}} {
		if end.text == "" {
			continue
		}
		var isDate bool
		if *end.at, isDate, err = b.clock.bound(end.flag, end.text, b.columnUnit); err != nil {
			return err
		}
		if b.rows > 0 && (isDate && !b.onCalendar() || !isDate && b.clock.dated() && *end.at < year1973) {
			return flagError(end.flag, "%s is not written as the log's times are, which begin at %s", source.Quote(end.text), b.stamp(b.first))
		}
	}
	switch {
	case b.from >= b.to && b.From+b.To == "":
		return b.at.errorf("the log covers no time, since all its rows are at %s; give the window with --from and --to", b.stamp(b.first))
	case b.from >= b.to:
		return flagError("--from and --to", "the window from %s to %s is empty", b.stamp(b.from), b.stamp(b.to))
	case b.rows > 0 && (b.to < b.first || b.from > b.last):
		b.note("no row is in the window: the log runs from %s to %s", b.stamp(b.first), b.stamp(b.last))
	}
	if b.log.History.Length = time.Duration(b.to - b.from); b.clock.dated() {
		b.log.History.Start = time.Unix(0, int64(b.from)).UTC()
	}
	switch length := figure.Duration(b.log.History.Length); {
	case b.From == "" && b.To == "":
		b.note("no window is given, so it is the log's first to its last time: %s to %s (%s); --from and --to set it", b.stamp(b.from), b.stamp(b.to), length)
	case b.From == "":
		b.note("the window begins at the log's first time, %s; --from sets it", b.stamp(b.from))
	case b.To == "":
		b.note("the window ends at the log's last time, %s; --to sets it", b.stamp(b.to))
	}
	return b.checkClock()
}

// stamp writes a time for a message, much as the log does.
func (b *builder) stamp(at instant) string {
	if b.onCalendar() {
		return time.Unix(0, int64(at)).In(cmp.Or(b.zone, time.UTC)).Format(time.RFC3339Nano)
	}
	return strconv.FormatFloat(float64(at)/float64(cmp.Or(b.clock.unit, b.columnUnit, time.Second)), 'f', -1, 64)
}

func (b *builder) checkClock() error {
	const serial2000, serial2050 = 36526 * instant(time.Second), 54789 * instant(time.Second)
	switch c := b.clock; {
	case c.zoneless && c.zone == nil && !b.inUTC:
		b.note("the dates have no zone, and are read as UTC; --zone gives another")
	case c.epochUnit != 0:
		b.note("the times are read as Unix %s, by their size; --time-unit gives another unit", timeunit.Plural(c.epochUnit))
	case c.bare && b.first >= serial2000 && b.last < serial2050:
		if !b.contract {
			return b.at.errorf("times such as %s may be seconds, or a spreadsheet's dates; say which with --time-unit s or --time-unit d", b.stamp(b.first))
		}
		b.note("the times are read as seconds, but look like a spreadsheet's dates; if they are, give --time-unit d")
	case c.bare && !b.contract && !b.onCalendar():
		b.note("the times are plain numbers, and are read as seconds; --time-unit gives another unit")
	}
	return nil
}

// set records a state from a time on. Times must not go back.
func (b *builder) set(timeline *history.Timeline, at instant, state history.State) {
	if at <= b.to {
		timeline.Set(time.Duration(max(at, b.from)-b.from), state)
	}
}

func (b *builder) addInstant(t *track, at instant) {
	if b.from <= at && at <= b.to {
		b.log.Instants[t.name] = append(b.log.Instants[t.name], time.Duration(at-b.from))
	}
}

func (b *builder) noteOddities() {
	b.noteUnmetWords()
	instants := 0
	for _, times := range b.log.Instants {
		instants += len(times)
	}
	if instants > 0 {
		b.note("the count of outages includes %d of zero length, with no downtime; a verdict and its interval leave them out", instants)
	}
	switch {
	case b.ties > 0 && b.log.Resolution > 0:
		b.note("samples of one name disagree at %s, where it counts as down", figure.Count(b.ties, "moment"))
	case b.ties > 0:
		b.note("rows of one name disagree at %s: the later row holds, or in a shuffled log the state before them", figure.Count(b.ties, "moment"))
	}
	if b.log.OnlyFailures && (b.From == "" || b.To == "") {
		b.note("a list of outages does not show the uptime before its first or after its last, so without a window it understates the availability")
	}
}
