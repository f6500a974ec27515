package oversize_test

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
)

const memoryCap = 256 << 20

// file is a head, a part that is repeated, and a tail. In the part, {n} is its
// number from 1, and {before} the one before.
type file struct {
	name, head, part string
	times            int
	tail, want       string
}

func (f file) save(t *testing.T, folder string) string {
	path := filepath.Join(folder, f.name)
	out := verify.Must(os.Create(path))
	w := bufio.NewWriter(out)
	format := strings.NewReplacer("{n}", "%[1]d", "{before}", "%[2]d").Replace(f.part)
	fmt.Fprint(w, f.head)
	for i := range f.times {
		if format == f.part {
			_, _ = w.WriteString(f.part) // Flush has the error
		} else {
			fmt.Fprintf(w, format, i+1, i)
		}
	}
	fmt.Fprint(w, f.tail)
	require.NoError(t, w.Flush())
	require.NoError(t, out.Close())
	return path
}

const version = "version: 1\n"

var sum = strings.Repeat("1+", 9000) + "1"

var files = []file{
	{"keys.yaml", version + "a: {", "k{n},", 999_000, "}", "more than 1000000 lines and values"},
	{"pairs.json", `{"version":1,"a":[`, `"a":1,`, 999_000, "1]}", "more than 1000000 lines and values"},
	{"deep.yaml", version + "a: ", "[", 900_000, "", "nested more than 64 deep"},
	{"bomb.yaml", version + "l0: &l0 [x]\n", "l{n}: &l{n} [*l{before}, *l{before}, *l{before}]\n", 30, "", "with its aliases expanded"},
	{"terms.yaml", version + "parameters:\n  a: &a " + sum + "\n", "  p{n}: *a\n", 200, "", "limit of 2000000 names"},
	{"hosts.yaml", version + "hosts:\n", "  h{n}_: {ssh: '{n}-{i}.example', count: 100000}\n", 20, "", "with its counts expanded"},
	{"up.yaml", version + "components:\n", "  c{n}_: {mttf: 1, mttr: 1, count: 100000}\n", 10, "services: {s: {up: any(c1_)}}", "with its counts expanded"},
	{"pools.yaml", version + "models:\n  m: &m {type: pools, hot: {machines: 3, required: 3, mttf: 9, mttr: 1}, warm: {machines: 2, mttf: 9, mttr: 1, move: 1}}\n",
		"  m{n}: *m\n", 20_000, "", "limit of 2000000 names"},
	{"times.txt", "", "1\n", 8_000_000, "", "limit of 5000000 times"},
	{"wide.tsv", "name,cost\n", "a,", 8_000_000, "", "limit of 10000 columns"},
	{"long.tsv", "name,cost\n", "a,1,,,,,,,,,,,\n", 1_100_000, "", "or 1000000 rows"},
	{"elements.xml", "<a>", `<b c="" d="" e="" f="" g=""/>`, 1_100_000, "</a>", "at most 1000000 elements"},
	{"deep.pnml", "<pnml>", `<b c="" d="" e="" f="" g=""/>`, 999_000, strings.Repeat("<a>", 300), "nested at most 200 deep"},
	{"entities.PNPRO", `<!DOCTYPE a [<!ENTITY e0 "x">`, `<!ENTITY e{n} "&e{before};&e{before};">`, 40, "]><a>&e40;</a>", "entities"},
	{"terms.PNPRO", `<project><gspn name="n"><nodes>`, `<transition name="t{n}" type="EXP" delay="` + sum + `"/>`, 1500, "</nodes></gspn></project>", "2000000 operators"},
	{"terms.pnml", `<pnml><net>`, `<transition id="t{n}"><rate><value>` + sum + `</value></rate></transition>`, 1500, "</net></pnml>", "2000000 operators"},
	{"tops.xml", `<opsa-mef><define-gate name="g0"><constant value="true"/></define-gate>`,
		`<define-gate name="g{n}"><gate name="g{before}"/></define-gate><define-gate name="top{n}"><gate name="g{n}"/></define-gate>`,
		2100, "</opsa-mef>", "more than 2000000 gates and events"},
	{"lines.sharpe", "", "x\n", 8_000_000, "", `statement "x" is not supported`},
	{"terms.sharpe", "", "bind a " + sum + "\n", 900, "", "more than 2000000 terms"},
	{"bomb.sharpe", "var v0 " + sum[:2001] + "\n", "var v{n} v{before} + v{before}\n", 40, "expr v40", "more than 2000000 terms"},
	{"bindings.sharpe", "markov m\na b " + sum[:2001] + "+r\nb a 1\nend\nend\n", "bind r {n}\nexpr prob(m, a)\n", 1100, "", "more than 2000000 terms"},
	{"row.log", "time,state\n1,\"", "xxxxxxxxxx", 2_000_000, "", "longer than the limit"},
	{"names.log", "time,name,state\n", "{n},n{n},up\n", 110_000, "", "more than 100000 names"},
	{"deep.log", "", "[[[[[[[[[[", 2_000_000, "", "max depth"},
	{"keys.log", `{"` + strings.Repeat("k", 500_000) + `":{`, `"k{n}":0,`, 2000, `"k":0}}`, "nested keys"},
}

// namedBy has the scenario that names each kind of side file.
var namedBy = map[string]string{
	".txt": "components: {a: {mttf: 1, ttr: {dist: empirical, file: %s}}}",
	".tsv": "parameters: {db_cost: 1}\noptimize: {minimize: db_cost, choose: {db: {file: %s}}}",
}

func TestRefusalsStayUnderTheMemoryCap(t *testing.T) {
	for _, f := range files {
		folder := t.TempDir()
		path := f.save(t, folder)
		if scenario := namedBy[filepath.Ext(path)]; scenario != "" {
			path = file{name: "s.yaml", head: version + fmt.Sprintf(scenario, f.name)}.save(t, folder)
		}
		runtime.GC()
		var err error
		if filepath.Ext(path) == ".log" {
			_, err = uptimelog.Read(t.Context(), []string{path}, nil, uptimelog.Options{})
		} else {
			_, err = scenarios.Load(path, nil)
		}
		verify.Error(t, err, f.want)
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		require.Less(t, memory.Sys, uint64(memoryCap), "the bytes taken from the system, after %s", f.name)
		t.Logf("%s: %d MiB so far", f.name, memory.Sys>>20)
		require.NoError(t, os.RemoveAll(folder))
	}
}
