package uptimelog

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFilesThatUsersBring(t *testing.T) {
	april := Options{From: "2025-04-01", To: "2025-05-01"}
	with := func(edit func(*Options)) Options { o := april; edit(&o); return o }
	for _, c := range []struct {
		file           string
		options        Options
		names, minutes int // down, of each
	}{
		{"statuspage.json", april, 1, 195},
		{"statuspage-older.json", april, 1, 180},
		{"statuspage-repeats.json", april, 1, 360},
		{"incident-links.csv", april, 1, 255},
		{"zabbix-resolved.csv", april, 1, 105},
		{"zabbix-open.csv", april, 1, 142},
		{"host-and-service.csv", april, 2, 610},
		{"kuma-slow-retry.csv", Options{}, 1, 13},
		{"with-maintenance.csv", with(func(o *Options) { o.Up = []string{"maintenance"} }), 1, 108},
		{"with-maintenance.csv", with(func(o *Options) {
			o.StateColumn, o.Up, o.Down = "impact", []string{"maintenance"}, []string{"minor", "major"}
		}), 1, 108},
		{"overnight.csv", april, 1, 115},
		{"iso-duration.csv", april, 1, 105},
		{"fenced.csv", april, 1, 75},
	} {
		log, err := Read(t.Context(), []string{filepath.Join("testdata", c.file)}, nil, c.options)
		require.NoError(t, err, c.file)
		assert.Len(t, log.History.Services, c.names, c.file)
		for _, timeline := range log.History.Services {
			totals := timeline.Totals(log.History.Window())
			assert.Equal(t, time.Duration(c.minutes)*time.Minute, totals.Down, c.file)
			assert.Zero(t, totals.Unknown, c.file)
		}
	}
}

func TestWhoARowIsAboutAndWhatItMeans(t *testing.T) {
	maintenance := []string{"maintenance"}
	const kuma = "name,time,status,important\n"
	expectReadings(t, map[string]reading{
		"a region":            {text: "service,region,start,end\napi,eu,0,2\napi,us,1,4\ndb,eu,3,4\n", want: "api (eu) 0:down 2:up api (us) 0:up 1:down db 0:up 3:down /4", note: `apart by "region"`},
		"spellings of both":   {text: "service,host,start,end\napi,a,0,1\napi.,A.,2,3\napi,a,4,5\napi,b,0,5\n", want: "api (a) 0:down 1:up 2:down 3:up 4:down api (b) 0:down /5"},
		"joined on request":   {text: "service,host,start,end\napi,a,0,2\napi,b,1,4\n", options: Options{NameColumn: "service"}, want: "api 0:down /4"},
		"two name columns":    {text: "app,rack,start,end\napi,a,0,2\napi,b,2,4\n", options: Options{NameColumn: "app,rack"}, want: "api (a) 0:down 2:up api (b) 0:up 2:down /4"},
		"hosts in JSON":       {text: `[{"service":"a","host":"x","start":0,"end":1},{"host":"y","service":"a","start":1,"end":2}]`, want: "a (x) 0:down 1:up a (y) 0:up 1:down /2"},
		"titles beside hosts": {text: "name,host,start,end\nDisk errors,a,0,1\nSlow logins,a,2,3\n", want: "a 0:down 1:up 2:down /3", note: `--name-column "name"`},
		"a title and a link":  {text: "name,url,start,end\nAPI down,https://t.example/1,0,1\nAPI down,https://t.example/2,2,3\n", want: "stdin 0:down 1:up 2:down /3"},
		"an issue tracker":    {text: `[{"url":"https://t.example/i/7","title":"x","state":"closed","created_at":0,"closed_at":2},{"url":"https://t.example/i/9","title":"y","state":"closed","created_at":3,"closed_at":4}]`, want: "stdin 0:down 2:up 3:down /4"},
		"names of two words":  {text: "name,start,end\nWeb shop,0,1\nMail server,1,2\nWeb shop,3,4\n", want: "Mail server 0:up 1:down 2:up Web shop 0:down 1:up 3:down /4"},
		"URLs of services":    {text: "url,start,end\nhttps://a1.example/,0,1\nhttps://b2.example/health,1,2\n", want: "https://a1.example/ 0:down 1:up https://b2.example/health 0:up 1:down /2"},

		"a problem outlasts others":  {text: "Time,Recovery time,Status\n5,6,RESOLVED\n3,,PROBLEM\n0,1,RESOLVED\n", options: Options{To: "9"}, want: "stdin 0:down 1:up 3:down /9"},
		"problem events":             {text: "time,status\n0,OK\n2,PROBLEM\n3,OK\n", want: "stdin 0:up 2:down /3"},
		"maintenance is pointed out": {text: "start,end,type\n0,1,fault\n4,6,Maintenance\n", want: "stdin 0:down 1:up 4:down /6", note: "--up maintenance"},
		"maintenance is unknown": {text: "start,end,status,type\n0,1,resolved,fault\n4,9,resolved,maintenance\n5,6,resolved,fault\n", options: Options{Unknown: maintenance},
			want: "stdin 0:down 1:up 4:unknown 5:down 6:unknown /9"},
		"a word that no row has": {text: "start,end\n0,1\n", options: Options{Up: maintenance}, want: "stdin 0:down /1", note: `no row has the state "maintenance"`},
		"own words for all time": {text: "start,end,colour\n0,5,green\n5,7,red\n8,9,green\n", options: Options{StateColumn: "colour", Up: []string{"green"}, Down: []string{"red"}},
			want: "stdin 0:up 5:down 7:unknown 8:up /9"},
		"slower retries":          {text: "t,ok\n0,1\n1,1\n2,1\n3,1\n4,0\n8,0\n12,1\n13,1\n14,1\n15,1\n", want: "stdin 0:up 3.5:down 10:up /15"},
		"one gap after a failure": {text: "t,ok\n0,1\n1,1\n2,1\n3,1\n4,0\n12,1\n13,1\n14,1\n", want: "stdin 0:up 3.5:down 4.5:unknown 11.5:up /14"},

		"a pending first beat": {text: kuma + "a,0,2,1\na,9000,0,1\na,9600,1,1\na,9900,1,0\na,9960,1,0\n", want: "a 0:down 60:up 9000:down 9600:up /9960", note: "for one interval"},
		"pending, then down":   {text: kuma + "a,0,2,1\na,180,0,1\na,600,1,1\na,900,1,0\na,960,1,0\n", want: "a 0:down 600:up /960"},
		"a retired monitor":    {text: kuma + "old,0,1,1\na,0,1,1\na,900,1,0\na,960,1,0\n", want: "a 0:up old 0:up 60:unknown /960", note: "retired"},
		"monitors of one name": {text: "monitor_id," + kuma + "1,a,0,1,1\n2,a,0,1,1\n1,a,100,0,1\n2,a,110,0,1\n2,a,120,1,1\n1,a,900,1,1\n",
			want: "a (1) 0:up 100:down a (2) 0:up 110:down 120:up /900"},

		"an end with no date": {text: "start,end\n2024-01-01 23:00,01:00\n", want: "stdin 0:down /7200", note: "next day"},
		"a short night":       {text: "date,from,to\n2024-03-30,11:00 PM,4:00 AM\n", options: Options{Zone: "Europe/Berlin"}, want: "stdin 0:down /14400"},
		"ISO durations":       {text: "start,duration\n0,P1DT0.5S\n100000,\"pt1,5m\"\n", want: "stdin 0:down 86400.5:up 100000:down /100090"},
		"a Markdown table":    {text: "| start | end |\n|---|:---:|\n| 0 | 2 |\n", want: "stdin 0:down /2"},
		"bad rows": {text: "name,start,end\na,2024-01-01,2024-01-02\nb,12,13\na,2024-01-03,2024-01-02\na,2024-01-03,2024-01-04\na,x\"y,1\na,2024-01-04,2024-01-05\n", options: Options{SkipBadRows: true},
			want: "a 0:down 86400:up 172800:down /345600", note: "left out stdin:4: the end"},
		"an open row is bad": {text: "start,end\n0,1\n2,\n5,6\n", options: Options{SkipBadRows: true}, want: "stdin 0:down 1:up 5:down /6", note: "left out stdin:3: "},
	})
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{kuma + "a,0,1,1\na,5,1,1\na,100,0,1\na,110,0,1\na,120,1,1\n", Options{}, "export the column monitor_id"},
		{kuma + "a,0,1,0\na,5,0,0\na,60,1,0\na,65,0,0\n", Options{}, "export the column monitor_id"},
		{"time,status\n0,RESOLVED\n9,RESOLVED\n", Options{}, "none starts one"},
		{"start,duration\n0,P1M\n", Options{}, "is not a duration"},
		{"start,end\n0,1\nx,2\n", Options{}, "--skip-bad-rows"},
		{"start,end\n0,1\nx,2\ny,3\n", Options{SkipBadRows: true}, "2 of the 3 rows are bad"},
		{"start,end\n0,1\n2,3\n4,\"5\n6,7\n", Options{SkipBadRows: true}, "stdin:4: "},
		{"name,time,up\nold,0,1\na,0,1\na,9,0\n", Options{Names: []string{"old"}}, "covers no time"},
		{strings.Replace(matrix, `{"status"`, `{"warnings":["store down"],"status"`, 1), Options{}, "--keep-partial"},
	} {
		_, err := readText(t, c.text, c.options)
		require.ErrorContains(t, err, c.want)
		assert.True(t, isMistake(err), c.want)
	}
}

func TestTheSummarySaysHowALogWasRead(t *testing.T) {
	log, err := readText(t, "service,host,from,to,kind\na,x,0,60,bug\na,y,90,120,bug\na,y,100,110,planned\na,y,?,1,bug\n", Options{Up: []string{"planned"}, SkipBadRows: true})
	require.NoError(t, err)
	assert.Equal(t, `read 3 rows as outages (start "from", end "to", name "service", apart by "host"): `+
		"2 names over 2.00 min, with 1 row not counted as down, leaving out 1 bad row", log.Summary)
}

// Beats are made by Uptime Kuma's rules, with slower retries, and all but the
// important ones and the last day's are dropped, as it drops them.
func TestAPrunedKumaTableKeepsItsDowntime(t *testing.T) {
	const down, up, pending, days, retry = 0, 1, 2, 20 * 86400, 180
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		var outages [][2]int
		truth := 0
		for at := 0; at < days-20_000; at += 20_000 + random.IntN(200_000) {
			length := 3000 + random.IntN(6000)
			if at == 0 {
				length = 30 // the first beat is pending, and the second up
			}
			outages, truth = append(outages, [2]int{at, at + length}), truth+length
		}
		count, text := len(outages), new(strings.Builder)
		text.WriteString("name,time,status,important\n")
		for at, before := 0, -1; at < days; {
			for len(outages) > 0 && outages[0][1] <= at {
				outages = outages[1:]
			}
			status, step := up, 60
			if len(outages) > 0 && outages[0][0] <= at {
				if status = down; before == up || before < 0 {
					status, step = pending, retry
				}
			}
			important := before < 0 || status == down && before != down || status == up && before == down
			if important || at > days-86400 {
				fmt.Fprintf(text, "a,%d,%d,%t\n", 1_700_000_000+at, status, important)
			}
			at, before = at+step, status
		}
		log, err := readText(t, text.String(), Options{})
		require.NoError(t, err)
		totals := totalsOf(log)
		assert.Equal(t, count, totals.Outages, seed)
		assert.Zero(t, totals.Unknown, seed)
		assert.InDelta(t, truth, totals.Down.Seconds(), float64(count*(retry+60)), seed)
	}
}
