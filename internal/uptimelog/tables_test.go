package uptimelog

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/sheet"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/store"
)

const probes = "0,1\n10,1\n20,0\n30,0\n40,1\n100,1\n110,1\n120,1\n"

var tables = map[string]reading{
	"changes": {text: "time,name,state\n0,a,up\n5,b,down\n10,a,down\n20,a,unknown\n30,b,up\n",
		want: "a 0:up 10:down 20:unknown b 0:unknown 5:down /30", note: "first to its last time: 0 to 30"},
	"a window inside": {text: "time,state\n0,up\n10,down\n20,up\n", options: Options{From: "15", To: "1min"}, want: "stdin 0:down 5:up /45"},
	"a window around": {text: "time,state\n10,down\n20,up\n", options: Options{From: "0"}, want: "stdin 0:unknown 10:down /20", note: "--to sets it"},
	"the contract never has gaps": {text: "time,name,state\n0,a,up\n10,a,up\n20,a,up\n30,a,up\n40,a,down\n100,a,up\n110,a,up\n",
		want: "a 0:up 40:down 100:up /110", note: "--rows samples makes the 1 gap"},
	"changes at a steady pace":  {text: "ts,up\n0,1\n10,0\n20,1\n30,0\n40,1\n500,1\n", want: "stdin 0:up 10:down 20:up 30:down 40:up /500"},
	"the later row holds":       {text: "time,name,state\n0,a,up\n5,a,up\n5,a,down\n9,a,down\n", want: "a 0:up 5:down /9", note: "disagree at 1 moment"},
	"newest first":              {text: "time,state\n30,up\n20,down\n20,up\n10,down\n0,up\n", want: "stdin 0:up 10:down /30"},
	"shuffled outages touch":    {text: "time,state\n20,down\n0,up\n30,up\n10,down\n20,up\n", want: "stdin 0:up 10:down /30"},
	"a change of no length":     {text: "time,state\n0,up\n5,down\n5,up\n9,up\n", want: "stdin 0:up 5:blink /9", note: "1 of zero length"},
	"samples":                   {text: "timestamp,success\n" + probes, want: "stdin 0:up 15:down 35:up 45:unknown 95:up /120", note: "read as samples"},
	"samples held":              {text: "timestamp,success\n" + probes, options: Options{Rows: "changes"}, want: "stdin 0:up 20:down 40:up /120"},
	"a gap allowed":             {text: "timestamp,success\n" + probes, options: Options{MaxGap: "1min"}, want: "stdin 0:up 15:down 35:up /120"},
	"samples in a wider window": {text: "timestamp,success\n" + probes, options: Options{From: "100", To: "200"}, want: "stdin 0:up 25:unknown /100"},
	"a slower pace is no gap":   {text: "t,ok\n0,1\n1,1\n2,1\n3,1\n4,1\n5,1\n6,1\n16,1\n26,1\n36,1\n46,1\n", want: "stdin 0:up /46"},
	"one means down":            {text: "time,is_down\n0,0\n5,1\n9,0\n", want: "stdin 0:up 5:down /9"},
	"exit codes":                {text: "time,rc\n0,0\n5,1\n9,0\n", options: Options{StateColumn: "rc", Up: []string{"0"}}, want: "stdin 0:up 5:down /9"},
	"status codes":              {text: "time,status\n0,200\n5,503\n9,302\n", want: "stdin 0:up 5:down /9"},
	"own words and columns": {text: "wann;was;wie\n0;a;Grün\n1;a;ROT\n2;a;grün\n", want: "a 0:up 3600:down /7200",
		options: Options{TimeColumn: "Wann", NameColumn: "was", StateColumn: "wie", Up: []string{"grün"}, Down: []string{"rot"}, TimeUnit: "h"}},
	"outages merge": {text: "start,end,status\n30,40,1\n0,10,0.5\n5,8,0\n10,12,resolved\n20,20,x\n35,35,\n",
		want: "stdin 0:down 12:up 30:down 20:blink /40", note: "understates"},
	"durations":               {text: "Started At,Duration (min)\n2024-01-01 00:00,1\n2024-01-01 00:05,00:00:30\n", want: "stdin 0:down 60:up 300:down /330", note: "read as UTC"},
	"an outage goes on":       {text: "start,end\n0,5\n8,\n", options: Options{To: "10"}, want: "stdin 0:down 5:up 8:down /10", note: "no end"},
	"no outages":              {text: "start,end\n", options: Options{From: "0", To: "10"}, want: "stdin 0:up /10"},
	"intervals with states":   {text: "from,to,state\n0,5,up\n5,7,down\n8,9,up\n", want: "stdin 0:up 5:down 7:unknown 8:up /9", note: "--rows outages"},
	"a probe's start":         {text: "start,duration,success\n0,1,true\n5,1,false\n9,1,true\n", want: "stdin 0:up 5:down /9"},
	"faults overlap":          {text: "time,event\n0,fault_start\n2,fault_start\n3,fault_end\n5,fault_end\n7,fault_end\n7,fault_start\n9,fault_start\n10,fault_end\n", want: "stdin 0:down 5:up 9:down 7:blink /10"},
	"a fault from before":     {text: "time,event\n5,resolved\n", options: Options{From: "0", To: "9"}, want: "stdin 0:down 5:up /9", note: "first row ends a fault"},
	"some names":              {text: "host,start,end\nweb1,0,1\ndb,2,9\nweb2,3,4\n", options: Options{Names: []string{"w*2"}}, want: "web2 0:down /1", note: "the whole log runs from 0 to 9"},
	"titles are not names":    {text: "name,start,end\nA,0,1\nB,2,3\nC,3,4\nD,3,5\n", options: Options{NameColumn: "none"}, want: "stdin 0:down 1:up 2:down /5"},
	"a password in a name":    {text: "url,start,end\nhttps://me:hush@a.example,0,1\n", want: "https://a.example 0:down /1"},
	"spellings of a name":     {text: "host,start,end\nWEB,0,1\nweb,1,2\nweb.,4,5\nweb,5,6\n", want: "web 0:down 2:up 4:down /6", note: `"WEB" is read as "web"`},
	"the contract's names":    {text: "time,name,state\n0,\u00e9,up\n0,É,down\n1,e\u0301,down\n2,\u00e9,up\n", want: "É 0:down é 0:up 1:down /2", note: "kept apart"},
	"no header":               {text: "0,a,up\n5,a,down\n9,a,up\n", want: "a 0:up 5:down /9"},
	"a spreadsheet":           {text: "\ufeffsep=;\r\nReport;;\r\n\r\n STATE ;Time ;\r\nUp.;0,5;\r\n;;\r\nDOWN;1.000,5;\r\nup;2000;\r\n", want: "stdin 0:up 1000:down /1999.5"},
	"totals":                  {text: "service\tstart\tend\na\t0\t5\n# a comment\nservice\tstart\tend\nTotal\t0\t5\n", want: "a 0:down /5", note: "totals"},
	"a late decimal comma":    {text: "start;end\n1,125;2,125\n3;4,5\n", want: "stdin 0:down 1:up 1.875:down /3.375"},
	"a late month":            {text: "start,end\n01/02/2024,01/03/2024\n01/13/2024,01/14/2024\n", want: "stdin 0:down 86400:up 950400:down /1.0368e+06"},
	"a date and a time":       {text: "date,time,state\n2024-01-31,23:59,down\n2024-02-01,00:01,up\n", want: "stdin 0:down /120"},
	"Unix milliseconds":       {text: "time,state\n1700000000000,down\n1700000001500,up\n", options: Options{To: "2023-11-14T22:13:30Z"}, want: "stdin 0:down 1.5:up /10", note: "milliseconds"},
	"capitals are no units":   {text: "HOSTS,FROM,END\na,60,70\na,100,110\n", want: "a 0:down 10:up 40:down /50"},
	"a unit in capitals":      {text: "start,durationMS\n0,1500\n", want: "stdin 0:down /1.5"},
	"days before a point":     {text: "start,duration\n0,1.02:00:00.5\n", want: "stdin 0:down /93600.5"},
	"one means up after all":  {text: "time,down\n0,1\n5,0\n9,1\n", options: Options{Up: []string{"1"}}, want: "stdin 0:up 5:down /9"},
	"a date that is not read": {text: "date,time,state\n2024-01-31,9.30,down\n2024-02-01,10.30,up\n", want: "stdin 0:down /1", note: `the column "date" is not read`},
	"intervals that were ok":  {text: "start,end,result\n0,5,ok\n5,7,failed\n", want: "stdin 0:down /7", note: `even with the state "ok"`},
	"a unit in the header":    {text: "timeMs,state\n0,down\n1500,up\n", want: "stdin 0:down /1.5"},
	"the hour that repeats":   {text: "time,state\n2024-10-27 02:50,down\n2024-10-27 02:10,up\n", options: Options{Zone: "Europe/Berlin", RepeatedHour: "in-order"}, want: "stdin 0:down /1200"},
	"a JSON list":             {text: `[{"time":0,"up":true,"more":[{}]},{"Up":false,"time":"5"},{"time":9,"up":null}]`, want: "stdin 0:up 5:down /9"},
	"JSON lines":              {text: `{"at":0,"of":{"n":"\u00e9"},"state":"down"}` + "\n" + `{"at":4,"of":{"n":"é"},"state":"up"}`, options: Options{NameColumn: "of.n"}, want: "é 0:down /4"},
	"JSON rows":               {text: `[["start","end"],[0,2],[3,4]]`, want: "stdin 0:down 2:up 3:down /4"},
	"a JSON wrapper":          {text: `{"start":0,"end":99,"data":{"rows":[{"start":1,"end":2}]}}`, want: "stdin 0:down /1"},
	"JSON lists by name":      {text: `[{"name":"a","outages":[]},{"name":"b","outages":[{"start":1,"end":2}]}]`, want: "a 0:up b 0:down /1"},
	"JSON rows with details":  {text: `[{"created_at":0,"resolved_at":9,"status":"resolved","updates":[{"created_at":1,"status":"resolved"}]}]`, want: "stdin 0:down /9"},
}

func TestTables(t *testing.T) { expectReadings(t, tables) }

var mistakes = []struct {
	text    string
	options Options
	want    string
}{
	{"", Options{}, "stdin: the file is empty"},
	{"time,state\n", Options{}, "no rows"},
	{"Title\na,b\n1,2\n", Options{}, `stdin:2: a log needs a time and a state`},
	{"time,state\n0,up\n", Options{}, "covers no time"},
	{"time,state\n0,up\n1,meh\n", Options{}, `stdin:3: "meh" is not a known state; say what it means with --up`},
	{"time,state\n0,up\nNaN,up\n", Options{}, `stdin:3: column "time": "NaN" is not a time`},
	{"time,state\n0,up\n1e30,up\n", Options{}, "--time-unit"},
	{"time,state\n0,up\n2024-01-01,up\n", Options{}, "mixes dates with plain numbers"},
	{"time,state\n2024-01-01 00:00:00,up\n2024-01-02T00:00:00Z,up\n", Options{}, "--zone"},
	{"time,state\n01/02/2024,up\n02/02/2024,up\n", Options{}, `stdin:2: "01/02/2024" may be 1 February or January 2; say which with --date-order`},
	{"time,state\n13/02/2024,up\n02/13/2024,up\n", Options{}, "not in the order dmy"},
	{"time,state\n13/02/24,up\n", Options{}, "--date-order"},
	{"time,state\n2023-02-29 00:00:00,up\n", Options{}, "not a day of the calendar"},
	{"time,state\n2024-01-01 10:00 EST,up\n", Options{}, "--zone"},
	{"time,state\n2024-10-27 02:30,up\n", Options{Zone: "Europe/Berlin"}, "--repeated-hour"},
	{"time,state\n2024-03-31 02:30,up\n", Options{Zone: "Europe/Berlin"}, "never came"},
	{"start;end\n1,234;2,000\n", Options{}, "may be 1234 or 1.234; say which with --decimal"},
	{"start;end\n1.234;2.000\n", Options{}, "--decimal"},
	{"start;end\n1.5;2,5\n", Options{}, "does not have a decimal point"},
	{"start,end\n1,5,2,5\n", Options{}, "stdin:2: the row has 4 cells"},
	{"start,end\n1\n", Options{}, "stdin:2: the row has only 1"},
	{"start,end\n45322.5,45323\n", Options{}, "--time-unit d"},
	{"start,end\n5,1\n", Options{}, "stdin:2: the end"},
	{"start,end\n1,\n5,6\n", Options{}, "stdin:2: this row has no end"},
	{"start,end,end\n1,2,3\n", Options{}, "two columns"},
	{"start,end\n1,\"2\n", Options{}, "stdin:2: extraneous or missing"},
	{"start,end\n1,\"" + strings.Repeat("x", 2*sheet.MaxRow), Options{}, "longer than the limit"},
	{"start,end\n2024-01-01,9999-12-31\n", Options{}, "not between the years"},
	{"start,duration\n2024-01-01,5\n", Options{}, "has no unit"},
	{"start,end,state\n0,1,up\n1,2,meh\n", Options{}, "--rows outages"},
	{"time,event\n0,firing\n1,firing\n2,resolved\n", Options{}, "--rows faults"},
	{"start,end\n0,1\n", Options{From: "2024-01-01"}, "--from: "},
	{"start,end\n0,1\n", Options{From: "5", To: "2"}, "is empty"},
	{"start,end\n0,1\n", Options{StartColumn: "stort"}, `did you mean "start"`},
	{"start,end\n0,1\n", Options{Names: []string{"web"}}, `--name: nothing is named "web"`},
	{"start,end\n0,1\n", Options{Zone: "Mars"}, "--zone: "},
	{"start,end\n0,1\n", Options{Step: "5"}, "--step: "},
	{"[\n{\"time\":0,\"up\":1},\n{\"time\":\"x\",\"up\":1}]", Options{}, "stdin:3: "},
	{"[\n{\"time\":0,\"up\":1},\n{\"time\":1,", Options{}, "stdin:3: this is not valid JSON"},
	{`[{"time":0,"up":1},{"time":1,"up":1}`, Options{}, "not valid JSON"},
	{`[{"time":0,"up":1,"up":0}]`, Options{}, "duplicate"},
	{`{"rows":[{"a":1}]}`, Options{}, `the columns are "a"`},
	{strings.Repeat("[", 100_000), Options{}, "not valid JSON"},
	{`{"status":"success","data":{"resultType":"vector","result":[]}}`, Options{}, "query_range"},
	{`{"status":"error","errorType":"bad_data","error":"no"}`, Options{}, "the query failed: no"},
	{`[{"metric":{},"values":[[1,"0.5"]]}]`, Options{}, "> bool"},
	{`{"notificationList":[],"monitorList":[]}`, Options{}, "no history"},
}

func TestMistakesNameTheirPlaceAndRemedy(t *testing.T) {
	for _, m := range mistakes {
		if _, err := readText(t, m.text, m.options); !isMistake(err) || !strings.Contains(err.Error(), m.want) {
			t.Errorf("%s: got %v, want %q", source.Quote(m.text), err, m.want)
		}
	}
}

func TestSpellingsOfOneMoment(t *testing.T) {
	want := instant(time.Date(2024, 1, 31, 13, 5, 0, 0, time.UTC).UnixNano())
	s, _ := Options{Zone: "America/New_York"}.parse()
	for text := range strings.SplitSeq("2024-01-31T13:05:00Z|2024-01-31t13:05z|2024-01-31 18:35:00+05:30|2024-01-31T14:05:00.000+0100|2024-01-31 10:05:00-03|"+
		"2024-01-31 13:05:00 UTC|2024-01-31 08:05:00|2024-01-31T08:05:00,0|2024/01/31 8:05|31/01/2024 08:05|1/31/2024, 8:05:00 AM|1/31/2024 1:05\u202fp.m. GMT|31.01.2024 08:05|"+
		"31 Jan 2024 08:05|31-JAN-24 08:05|January 31st, 2024 at 8:05am|Wed, 31 Jan 2024 13:05:00 GMT|Wed Jan 31 08:05:00 EST 2024|31/Jan/2024:14:05:00 +0100|"+
		"Wed Jan 31 2024 14:05:00 GMT+0100 (Central European Time)|2024-01-31 14:05:00 +0100 CET|20240131T130500Z|20240131080500|2024年1月31日 08:05|"+
		"1706706300|1706706300000|1706706300000000000|1.7067063e9|1,706,706,300|1 706 706 300,0", "|") {
		if got, err := newClock(s, &place{input: &input{}}).instant(text, 0); got != want {
			t.Errorf("%s: %v off, %v", text, time.Duration(got-want), err)
		}
	}
}

func TestAnExportReadsBackWithoutLoss(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		var h history.History
		if rapid.Bool().Draw(rt, "dated") {
			h.Start = time.Unix(1_700_000_000, 123_456_789).UTC()
		}
		for _, name := range []string{"#1", "=a,\"b\"", "Total", "total"} {
			timeline, at := history.Timeline{Name: name}, time.Duration(0)
			for range rapid.IntRange(0, 12).Draw(rt, "changes") {
				timeline.Set(at, history.State(rapid.IntRange(0, 2).Draw(rt, "state")))
				at += time.Duration(rapid.Int64Range(1, 1e16).Draw(rt, "length"))
			}
			h.Services, h.Length = append(h.Services, timeline), max(h.Length, at+1)
		}
		var text strings.Builder
		_ = store.WriteCSV(&text, &h)
		log, err := readText(t, text.String(), Options{})
		if err != nil || !slices.Equal(store.Rows(&log.History), store.Rows(&h)) || !log.History.Start.Equal(h.Start) {
			rt.Fatalf("%v, from\n%s", err, &text)
		}
	})
}

func TestOutagesInAnyOrderAndFormCoverTheirUnion(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		intervals, events, down := "start,end\n", "time,event\n", map[int]bool{}
		for range rapid.IntRange(1, 15).Draw(rt, "outages") {
			from := rapid.IntRange(0, 50).Draw(rt, "from")
			to := from + rapid.IntRange(0, 9).Draw(rt, "length")
			intervals, events = intervals+fmt.Sprintf("%d,%d\n", from, to), events+fmt.Sprintf("%d,fault_end\n%d,fault_start\n", to, from)
			for second := from; second < to; second++ {
				down[second] = true
			}
		}
		a, errA := readText(t, intervals, Options{From: "0", To: "60"})
		b, errB := readText(t, events, Options{From: "0", To: "60"})
		if errA != nil || errB != nil || outline(a) != outline(b) || totalsOf(a).Down != time.Duration(len(down))*time.Second {
			rt.Fatalf("%v, %v, from\n%s", errA, errB, intervals)
		}
	})
}

func TestAnObjectIsMeasuredWithoutBeingHeld(t *testing.T) {
	const object = `{"a":{"}":"\"}\\"},"b":[{}]}`
	for limit, want := range map[int]bool{len(object) - 2: true, len(object): false} {
		text := iotest.OneByteReader(strings.NewReader(" [" + object + `,{"the next is no part of it":1}]`))
		assert.Equal(t, want, firstObjectExceeds(text, limit), "a limit of %d", limit)
	}
}

func TestALogInParts(t *testing.T) {
	paths := []string{filepath.Join(t.TempDir(), "a.csv"), filepath.Join(t.TempDir(), "b.json")}
	for i, text := range []string{"time,name,state\n5,a,down\n9,a,up\n", `{"time":0,"name":"a","state":"up"}`} {
		if err := os.WriteFile(paths[i], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if log, err := Read(t.Context(), paths, nil, Options{}); err != nil || outline(log) != "a 0:up 5:down /9" {
		t.Errorf("got %v, %v", log, err)
	}
}

func TestPublicOutages(t *testing.T) {
	const folder = "../../../shared/data/outages/"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("needs ../shared/data/outages")
	}
	for file, want := range map[string]struct {
		outages            int
		down, availability float64
	}{"github.csv": {230, 3_404_347, 0.975636342}, "slack.csv": {261, 14_666_704, 0.872653024}} {
		log, err := Read(t.Context(), []string{folder + file}, nil, Options{})
		if err != nil {
			t.Fatal(err)
		}
		got := totalsOf(log)
		if got.Outages != want.outages || got.Down.Seconds() != want.down || math.Abs(1-want.down/log.History.Length.Seconds()-want.availability) > 5e-10 {
			t.Errorf("%s: %+v in %v", file, got, log.History.Length)
		}
	}
	log, err := Read(t.Context(), []string{folder + "gpu-cluster.json"}, nil, Options{TimeUnit: "d"})
	if err != nil {
		t.Fatal(err)
	}
	if len(log.History.Services) != 231 || totalsOf(log).Outages != 582 || !strings.Contains(strings.Join(log.Notes, ""), "14 of zero length") {
		t.Errorf("%d servers, %+v, %q", len(log.History.Services), totalsOf(log), log.Notes)
	}
}

// FuzzRead checks that any input gives a sound history, or a mistake.
func FuzzRead(f *testing.F) {
	for _, set := range []map[string]reading{tables, exports} {
		for _, r := range set {
			f.Add(r.text)
		}
	}
	for _, m := range mistakes {
		f.Add(m.text[:min(len(m.text), 200)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		log, err := readText(t, text, Options{})
		if err != nil {
			if !isMistake(err) {
				t.Fatal(err)
			}
			return
		}
		for _, timeline := range log.History.Services {
			last := history.Change{At: -1}
			for _, change := range timeline.Changes {
				if change.At <= last.At || change.State == last.State || change.At > log.History.Length {
					t.Fatalf("%+v in %v", timeline, log.History.Length)
				}
				last = change
			}
		}
	})
}

// FuzzTime checks that no text is read as a time out of range.
func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2024-01-31T13:05:00Z", "Wed Jan 31 08:05:00 EST 2024", "1/31/2024 1:05 pm +01", "1.234,5e3", "1h30m", "20240131T130500Z"} {
		f.Add(seed)
	}
	s, _ := Options{Zone: "America/New_York"}.parse()
	f.Fuzz(func(t *testing.T, text string) {
		if at, err := newClock(s, &place{input: &input{}}).instant(text, 0); err == nil && (at >= latest || at <= -latest) {
			t.Fatal(at)
		}
	})
}
