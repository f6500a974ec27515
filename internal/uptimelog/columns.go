package uptimelog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/timeunit"
)

// The usual names of columns, folded, the likeliest first.
const (
	timeNames = "time timestamp datetime eventtime checkedat checktime changedat ts t at when epoch unixtime unix date createdat created"
	nameNames = "service servicename monitorname monitor component endpoint name target host hostname node nodeid server machine " +
		"instance system device check site url monitorid serviceid hostid serverid machineid"
	resultNames = "success probesuccess up isup ok available online healthy alive reachable"
	faultNames  = "down isdown failed failure outage"
	codeNames   = "status statuscode httpstatus httpcode"
	stateNames  = "state newstate " + resultNames + " " + faultNames + " " + codeNames + " newstatus result health eventtype event value"
	startNames  = "start starttime startedat started startsat startat starttimestamp startdatetime startts begin begintime began from " +
		"outagestart downtimestart incidentstart downat downsince downfrom downstart failedat failuretime startdate"
	endNames = "end endtime endedat ended endsat endat endtimestamp enddatetime endts finish finished finishedat stop stoptime to until " +
		"outageend downtimeend incidentend upat downuntil downend " + recoveryNames + " enddate"
	// recoveryNames make each row an outage, even beside a time and a status.
	recoveryNames = "resolvedat resolved resolvedtime resolvedon resolutiondate restoredat restored recoveredat recovered recoverytime recoverydate " +
		"repairedat closedat closed closedtime clearedat cleared cleartime"
	// qualifierNames tell apart the rows of one name.
	qualifierNames = nameNames + " region zone location datacenter dc environment env cluster namespace"
	durationNames  = "duration downtime outageduration length"
)

// noColumn, as --name-column, makes the whole table one service.
const noColumn = "none"

// column is where one thing is in a row.
type column struct {
	// header is "" for a column that the table lacks.
	header string
	index  int
	// unit is what the header says, as in "duration (min)".
	unit time.Duration
}

func (c column) found() bool { return c.header != "" }

func (c column) is(names string) bool { return c.found() && among(fold(c.header), names) }

func (c column) in(cells []string) string {
	if !c.found() || c.index < 0 || c.index >= len(cells) {
		return ""
	}
	return strings.TrimSpace(cells[c.index])
}

// stamp is a time, which may have its date in a column of its own.
type stamp struct{ column, date column }

// columns is the layout of a table: times and states, or else intervals.
type columns struct {
	time, start, end             stamp
	name, state, duration, event column
	qualifiers                   []column
	dialect                      dialect
	// headers are all that the table has.
	headers []string
}

func (c *columns) all() []*column {
	all := []*column{
		&c.time.column, &c.time.date, &c.start.column, &c.start.date, &c.end.column, &c.end.date,
		&c.name, &c.state, &c.duration, &c.event,
	}
	for i := range c.qualifiers {
		all = append(all, &c.qualifiers[i])
	}
	return all
}

func (c *columns) intervals() bool { return c.start.column.found() }

// header finds columns by name.
type header struct {
	names []string
	// folded has each name whole, and bare without a unit, UTC or a capital S at its end.
	folded, bare []string
	units        []time.Duration
	err          error
}

func newHeader(names []string) *header {
	h := &header{names: names, units: make([]time.Duration, len(names))}
	for i, name := range names {
		h.folded = append(h.folded, fold(name))
		rest, word := timeunit.CutLastWord(name)
		if h.units[i] = timeunit.Named(word); h.units[i] == 0 && !among(fold(word), "utc iso unix epoch") {
			rest = name
		}
		if word == "" {
			rest = strings.TrimSuffix(name, "S") // HOSTS
		}
		h.bare = append(h.bare, fold(rest))
	}
	return h
}

// find returns the column that a flag names, or else the first of the usual ones.
func (h *header) find(flag, given, usual string) column {
	wanted := strings.Fields(usual)
	if given != "" {
		if i := slices.Index(h.names, given); i >= 0 {
			return column{given, i, h.units[i]}
		}
		wanted = []string{fold(given)}
	}
	for _, name := range wanted {
		for _, spelled := range [][]string{h.folded, h.bare} {
			i := slices.Index(spelled, name)
			if i < 0 || name == "" {
				continue
			}
			if slices.Contains(h.folded[i+1:], h.folded[i]) {
				h.err = cmp.Or(h.err, fmt.Errorf("two columns are named %s; rename one", source.Quote(h.names[i])))
			}
			return column{strings.Clone(h.names[i]), i, h.units[i]}
		}
	}
	if given != "" {
		h.err = cmp.Or(h.err, fmt.Errorf("%s: there is no column %s%s", flag, source.Quote(given), cmp.Or(source.Suggest(given, h.names), ", only "+list(h.names))))
	}
	return column{}
}

func (h *header) has(names string) bool { return h.find("", "", names).found() }

func (h *header) stamp(flag, given, usual, date string) stamp {
	s := stamp{h.find(flag, given, usual), h.find(flag, "", date)}
	if s.date == s.column {
		s.date = column{}
	}
	return s
}

// findColumns works out a table's layout from its header.
func (s *settings) findColumns(names []string) (columns, error) {
	h := newHeader(names)
	c := columns{
		time:     h.stamp("--time-column", s.TimeColumn, timeNames, "date day"),
		start:    h.stamp("--start-column", s.StartColumn, startNames, "startdate date day"),
		end:      h.stamp("--end-column", s.EndColumn, endNames, "enddate date day"),
		state:    h.find("--state-column", s.StateColumn, stateNames),
		duration: h.find("--duration-column", s.DurationColumn, durationNames),
	}
	c.headers = slices.Clone(names)
	if s.DurationColumn != "" && s.EndColumn == "" {
		c.end = stamp{}
	}
	switch {
	case c.state.is("status") && (h.has("important") && h.has("time") && !h.has("start") || h.has("monitorid") && h.has("msg ping")):
		c.dialect, c.event = kumaCodes, h.find("", "", "important")
	case c.state.is(faultNames):
		c.dialect = oneIsDown
	case c.state.is(codeNames):
		c.dialect = httpCodes
	}
	err := s.chooseLayout(&c)
	s.findNames(h, &c)
	if err != nil {
		err = fmt.Errorf("%w; the columns are %s", err, list(names))
	}
	return c, cmp.Or(h.err, err)
}

// findNames finds the columns that say whom a row is about. --name-column may
// list several.
func (s *settings) findNames(h *header, c *columns) {
	switch {
	case s.NameColumn == noColumn:
		return
	case s.NameColumn != "":
		given := []string{s.NameColumn}
		if !slices.Contains(h.names, s.NameColumn) {
			given = strings.Split(s.NameColumn, ",")
		}
		for _, name := range given {
			c.qualifiers = append(c.qualifiers, h.find("--name-column", strings.TrimSpace(name), ""))
		}
		c.name, c.qualifiers = c.qualifiers[0], c.qualifiers[1:]
		return
	}
	usual := slices.DeleteFunc(strings.Fields(nameNames), func(name string) bool { return slices.Contains(s.titles, name) })
	if c.time.column.is("time") && c.state.is("state") {
		usual = slices.Insert(usual, 0, "name")
	}
	if c.name = h.find("--name-column", "", strings.Join(usual, " ")); !c.name.found() {
		return
	}
	for i, name := range h.folded {
		taken := slices.ContainsFunc(c.all(), func(other *column) bool { return other.found() && other.index == i })
		if !taken && among(name, qualifierNames) && (!c.intervals() || !among(name, vagueNames)) {
			c.qualifiers = append(c.qualifiers, column{header: strings.Clone(h.names[i]), index: i})
		}
	}
}

// chooseLayout keeps the columns of intervals, or those of times and states.
func (s *settings) chooseLayout(c *columns) error {
	hasEnd := c.end.column.found() || c.duration.found()
	wantsIntervals := s.Rows == outages || s.Rows == periods || s.StartColumn+s.EndColumn+s.DurationColumn != ""
	wantsStates := !wantsIntervals && (s.Rows != "" || s.TimeColumn != "" || c.dialect == kumaCodes || c.state.is(resultNames))
	if !c.start.column.found() && (wantsIntervals || c.end.column.found() && (!c.state.found() || c.time.column.is("createdat created") || !wantsStates && c.end.column.is(recoveryNames))) {
		c.start = c.time
	}
	if wantsStates && !c.time.column.found() {
		c.time = c.start // a probe's start
	}
	switch {
	case !wantsStates && c.start.column.found() && hasEnd:
		if c.time = (stamp{}); c.end.column.found() {
			c.duration = column{}
		}
		return nil
	case wantsIntervals:
		return errors.New("outages need a start, and an end or a duration: name them with --start-column, and --end-column or --duration-column")
	case c.time.column.found() && c.state.found():
		c.start, c.end, c.duration = stamp{}, stamp{}, column{}
		return nil
	}
	return errors.New("a log needs a time and a state, or a start and an end: " +
		"name them with --time-column and --state-column, or with --start-column and --end-column")
}
