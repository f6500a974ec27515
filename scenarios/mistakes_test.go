package scenarios

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/nines/nines/internal/input/source"
)

// read parses a file whose second line is the start of body.
func read(body string, sets ...string) (*Scenario, error) {
	return Parse("f", []byte("version: 1\n"+body), nil, sets)
}

func wantMistake(t *testing.T, input string, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("%s\n got %v\nwant %s", input, err, want)
	}
}

func TestMistakesInTheVersion(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "f: the file is empty",
		"# only a comment":        "f: the file is empty",
		"name: shop":              `f:1:1: this is not a scenario file, which begins with "version: 1"`,
		"time,name,state\n0,a,up": "this is not a scenario file",
		"version: 2\nnew_key: 1":  "f:1:10: this file has version 2, and this release of nines reads version 1",
		"version: one":            `f:1:10: expected version 1, found "one"`,
	} {
		_, err := Parse("f", []byte(text), nil, nil)
		wantMistake(t, text, err, want)
	}
}

const (
	times   = "mttf: 1, mttr: 1"
	oneHost = "hosts: {web: {local: true}}\n"
	tcp     = `kind: tcp, address: "a.example:1"`
)

// mistakes pairs each bad file, after its version, with its message.
var mistakes = []struct{ body, want string }{
	{"componets: {}", `f:2:1: unknown key "componets"; did you mean "components"?`},
	{"time_unit: hours", "f:2:12: expected one of the time units ms, s,"},
	{"components: [a]", "f:2:13: expected a mapping of names to values, found a list"},

	// Values
	{"parameters: {a: 2 weeks}", `f:2:17: unknown unit "weeks"; the units are ms,`},
	{"parameters: {a: 1M}", `unknown unit "M"`},
	{"parameters: {a: -1h}", "is negative"},
	{"parameters: {a: 2 * 1h}", "f:2:21: a duration stands alone"},
	{`parameters: {a: "1 + * 2"}`, "f:2:22: "},
	{"parameters: {a: {env: A}}", "f:2:17: {env: NAME} gives text, not a number"},
	{"parameters:\n  a:", `f:3:5: expected a number or an expression, found nothing`},
	{"parameters: {a: {min: 1}}", `f:2:14: the parameter "a" has no value`},
	{"parameters: {a: {value: 1, min: 2, max: 1}}", "f:2:41: the max of a is 1, which is less than its min of 2"},
	{"parameters: {a: {valeu: 1}}", `did you mean "value"?`},
	{"measures: {m: min(1, 2)}", "f:2:15: inside { } or [ ], YAML ends a value at a comma"},
	{"measures:\n  m: 2 * #queue", `YAML reads " #" as the start of a comment`},
	{"name: {env: $NAME}", "f:2:13: env takes the name of a variable"},
	{"requirements: [availability]", "f:2:16: a requirement is a condition"},

	// Names
	{"components: {a: {" + times + "}}\nservices: {a: {up: a}}", `f:3:12: "a" is already the name of a component, on line 2`},
	{"components: {a: {" + times + "}}\nmodels: {a: {extends: b}}", `f:3:10: "a" is already the name of a component`},
	{"parameters: {a: 1}\nmeasures: {a: 1}", `f:3:12: "a" is already the name of a parameter`},
	{`parameters: {"a\e[2J": 1}`, "holds an invisible character"},
	{"parameters: {\"`a`\": 1}", "holds a backquote"},
	{`parameters: {"": 1}`, "a name cannot be empty"},

	// Distributions
	{"components: {a: {ttf: 1h, mttr: 1}}", "f:2:23: expected a distribution such as"},
	{"components: {a: {mttf: {dist: exponential, mean: 1}, mttr: 1}}", "a distribution cannot stand here"},
	{"components: {a: {ttf: {dist: wiebull}, mttr: 1}}", `f:2:30: unknown distribution "wiebull"; did you mean "weibull"?`},
	{"components: {a: {ttf: {mean: 1}, mttr: 1}}", `f:2:23: the key "dist" is missing; it is one of exponential,`},
	{"components: {a: {ttf: {dist: weibull, shape: 2}, mttr: 1}}", "f:2:23: the weibull distribution takes the keys"},
	{"components: {a: {ttf: {dist: weibull, shap: 2}, mttr: 1}}", `did you mean "shape"?`},
	{"components: {a: {ttf: {dist: weibull, shape: 2h, mean: 1}, mttr: 1}}", `f:2:46: "2h" is a duration, and this is not a time`},
	{"components: {a: {ttf: {dist: pareto, shape: 1, scale: 1}, mttr: 1}}", "f:2:45: shape "},
	{"components: {a: {ttf: {dist: empirical}, mttr: 1}}", "takes values, or a file"},
	{"components: {a: {ttf: {dist: empirical, values: [1, -1]}, mttr: 1}}", "f:2:23: "},
	{"components: {a: {ttf: {dist: empirical, file: x.txt}, mttr: 1}}", "f:2:47: x.txt is not among the files stored"},
	{"parameters: {x: 1}\nmodels: {m: {type: rbd, parameters: {x: 9}, blocks: {a: {mttf: 1, ttr: {dist: empirical, values: [x]}}}, up: a}}",
		`f:3:99: observed times can use only file-level parameters, and the model has its own "x"`},

	// Components
	{"components: {a: {mttf: 1}}", `f:2:14: the component "a" needs mttr or ttr`},
	{"components: {a: {mttr: 1}}", `needs mttf or ttf`},
	{"components: {a: {mttf: 0, mttr: 1}}", "f:2:24: this must be over 0, not 0"},
	{"components: {a: {mttf: 1/0, mttr: 1}}", "this must be over 0, not +Inf"},
	{"components: {a: {" + times + ", ttf: {dist: exponential, mean: 1}}}", "give mttf or ttf, not both"},
	{"components: {host: {" + times + "}, a: {" + times + ", depends_on: hots}}", `unknown component "hots"; did you mean "host"?`},
	{"components:\n  a: {" + times + ", depends_on: [b]}\n  b: {" + times + ", depends_on: [c]}\n  c: {" + times + ", depends_on: [b]}",
		"f:5:38: components depend on each other in a circle: b -> c -> b"},
	{"components: {a: {" + times + ", depends_on: a}}", "circle: a -> a"},

	// Counts
	{"components: {a: {" + times + ", count: 0}}", "a count must be from 1 to 100000, not 0"},
	{"components: {a: {" + times + ", count: 2.5}}", "must be a whole number"},
	{"parameters: {nodes: 2}\ncomponents: {a: {" + times + ", count: node}}", `"node" is not a file-level parameter with a value, and this number is needed before any model is solved; did you mean "nodes"?`},
	{"parameters: {n: m, m: n}\ncomponents: {a: {" + times + ", count: n}}", "depends on itself"},
	{"components: {a: {" + times + ", count: 2}, a2: {" + times + "}}", `"a2" is already the name of a component`},
	{"components: {a: {" + times + ", count: 2}, b: {" + times + ", depends_on: a}}", `"a" has 2 copies, so "b" needs the same count`},
	{"components: {a: {" + times + ", count: 2}, b: {" + times + ", depends_on: a1}}", `cannot depend on one copy of "a"`},
	{"hosts: {node: {ssh: a.example, count: 2}}", "copies 1 and 2 have the same address; tell them apart with {i}"},
	{"hosts: {node: {ssh: [a, b], count: 3}}", "f:2:21: ssh lists 2, but count is 3"},
	{`hosts: {node: {count: 100000, ssh: "` + strings.Repeat("a", 3000) + `{i}"}}`, "with its counts expanded, the file is larger than the limit"},

	// Faults
	{"components: {a: {" + times + ", fault: {kind: sytemd}}}", `unknown kind of fault "sytemd"; did you mean "systemd"?`},
	{oneHost + "components: {a: {" + times + ", fault: {kind: systemd, host: web}}}", `f:3:43: the key "unit" is missing`},
	{oneHost + "components: {a: {" + times + ", fault: {kind: systemd, host: wbe, unit: u}}}", `f:3:65: unknown host "wbe"; did you mean "web"?`},
	{oneHost + "components: {a: {" + times + ", fault: {kind: systemd, host: web, unit: u, mode: halt}}}", `unknown mode "halt"; expected one of stop, kill`},
	{oneHost + "components: {a: {" + times + ", count: 2, fault: {kind: systemd, host: web, unit: u}}}", "copies 1 and 2 have the same fault"},
	{oneHost + "components: {a: {" + times + ", count: 2, fault: {kind: systemd, host: [web], unit: u}}}", "host lists 1, but count is 2"},
	{"hosts: {web: {ssh: [a, b]}}\ncomponents: {a: {" + times + ", fault: {kind: systemd, host: web, unit: u}}}", `"web" is 2 hosts; name one, such as web1`},
	{"components: {a: {mttf: 1, repair: self}}", "f:2:35: repair: self needs a fault"},
	{oneHost + "components: {a: {mttf: 1, repair: self, fault: {kind: command, host: web, fail: a, repair: b}}}", "its fault cannot have a repair"},

	// Hosts and probes
	{"hosts: {web: {sudo: true}}", "f:2:14: a host needs ssh"},
	{"hosts: {web: {ssh: a, identity: k}}", `f:2:23: unknown key "identity"`},
	{"services: {s: {}}", `the service "s" needs up, predict or a probe`},
	{"services: {s: {probe: {kind: htp}}}", `f:2:30: unknown kind of probe "htp"; did you mean "http"?`},
	{"services: {s: {probe: {type: http}}}", `f:2:24: unknown key "type"; expected one of kind`},
	{"services: {s: {probe: {kind: http}}}", `f:2:23: the key "url" is missing`},
	{"services: {s: {probe: {" + tcp + ", interval: 200}}}", "a wall-clock time needs a unit, as in 200s"},
	{"services: {s: {probe: {" + tcp + ", interval: 0s}}}", "must be over 0"},
	{"services: {s: {probe: {" + tcp + "}, probes: [{" + tcp + "}]}}", "give probe or probes, not both"},
	{"services: {s: {probes: [{" + tcp + "}], atleast: 2}}", "atleast is 2, but the number of probes is 1"},
	{"services: {s: {probes: [{" + tcp + ", count: 2}]}}", "copies 1 and 2 have the same probe"},
	{oneHost + "services: {s: {probe: {kind: command, host: wbe, command: x}}}", `f:3:45: unknown host "wbe"; did you mean "web"?`},
	{"services: {s: {probe: {kind: command, host: web, command: x}}}", `unknown host "web"; declare it under hosts`},
	{"services: {s: {predict: 99.9}}", "f:2:25: this must be from 0 to 1, not 99.9"},

	// The experiment
	{"experiment: {duration: 2}", "f:2:24: a wall-clock time needs a unit"},
	{"experiment: {duration: 1000y}", "at most 100y"},
	{"experiment: {confidence: 95}", "f:2:26: this must be between 0 and 1, such as 0.95, not 95"},
	{"experiment: {tolerance: 0}", "this must be over 0"},
	{"experiment: {acceleration: -1}", "f:2:28: this must be over 0"},
	{"experiment: {acceleration: {repair: 0}}", "f:2:37: this must be over 0"},
	{"experiment: {seed: -1}", "expected a whole number from 0"},
	{"experiment: {max_down: 0}", "this must be over 0"},
	{"services: {s: {predict: 1}}\nexperiment: {stop: {guards: {s: {" + tcp + "}}}}", `"s" is already the name of a service`},

	// What the solver finds
	{"parameters: {life: 1}\ncomponents: {a: {mttf: lief, mttr: 1}}", `f:3:24: `},
	{"parameters: {life: -1}\ncomponents: {a: {mttf: life, mttr: 1}}", `f:3:24: `},
	{"parameters: {a: b, b: a}", "start"},
	{"parameters: {a: 1 / 0}", "f:2:17: "},
	{"components: {proxy: {" + times + "}}\nservices: {s: {up: porxy}}", `did you mean "proxy"?`},
	{"components: {a: {" + times + ", count: 2}}\nservices: {s: {up: a}}", "f:3:20: "},
	{"components: {a: {" + times + ", count: 2}}\nservices: {s: {up: a3}}", "f:3:20: "},
	{"components: {web-1: {" + times + "}}\nservices: {s: {up: web-1}}", "f:3:20: web-1 is read as arithmetic; put the name in backquotes"},
	{"models: {m: {extends: n}, n: {extends: m}}", "f:2:"},
	{"models: {m: {type: ctmc, transitions: {Up -> Down: 1}, up: [up]}}", `did you mean "Up"?`},
	{"models: {m: {type: ctmc, transitions: {Up -> Down: 1}, initial: down}}", `did you mean "Down"?`},
	{"models: {m: {type: spn, places: {idle: 1}, transitions: {t: {in: idel}}}}", `did you mean "idle"?`},
	{"models: {m: {type: rbd, blocks: {a: {model: nowhere}}, up: a}}", "f:2:45: "},

	// Models
	{"models: {m: {type: markov}}", `f:2:20: unknown model type "markov"; expected one of ctmc,`},
	{"models: {m: {extend: n}}", `did you mean "extends"?`},
	{"models: {m: {extends: n, up: a}}", `f:2:26: a model that extends another takes all but its parameters and measures from it; remove "up"`},
	{"models: {m: {type: rbd, blocks: {a: {" + times + "}}}}", `f:2:13: the key "up" is missing`},
	{"models: {m: {type: rbd, blocks: {a: {mttf: 1}}, up: a}}", `f:2:34: "a" needs both mttf (or ttf) and mttr (or ttr)`},
	{"models: {m: {type: rbd, blocks: {a: {mttr: 1, availability: 1}}, up: a}}", "give mttr or availability, not both"},
	{"models: {m: {type: rbd, blocks: {a: {availability: 1.1}}, up: a}}", "this must be from 0 to 1, not 1.1"},
	{"models: {m: {type: rbd, blocks: {a: {probability: 1}}, up: a}}", `unknown key "probability"`},
	{"models: {m: {type: fault_tree, events: {a: {probability: 1}}, gates: {a: a}, down: a}}", `"a" is already the name of an event`},
	{"models: {m: {type: ctmc, transitions: {A => B: 1}}}", `f:2:40: expected a transition such as Up -> Down, found "A => B"`},
	{"models: {m: {type: ctmc, transitions: {A <-> B: 1}}}", "expected a transition such as"},
	{"models: {m: {type: ctmc, transitions: {A -> B: 1, A->B: 2}}}", "f:2:51: duplicate transition A -> B"},
	{"models: {m: {type: ctmc, transitions: {A -> B: -1}}}", "this must be 0 or more, not -1"},
	{"models: {m: {type: ctmc, transitions: {A -> B: 2h}}}", `"2h" is a duration, and this is not a time; for a rate`},
	{"models: {m: {type: ctmc, transitions: {A -> B: 1}, up: []}}", "up lists no state"},
	{"models: {m: {type: dtmc, transitions: {A -> B: 2}}}", "this must be from 0 to 1, not 2"},
	{"models: {m: {type: spn, places: {p: 0.5}, transitions: {t: {in: p}}}}", "this must be a whole number, 0 or more, not 0.5"},
	{"models: {m: {type: spn, places: {p: 1}, transitions: {t: {in: [p, p]}}}}", "listed twice; for two tokens, write {p: 2}"},
	{"models: {m: {type: spn, places: {p: 1}, transitions: {t: {in: p, rate: 1, delay: 1}}}}", "give rate or delay, not both"},
	{"models: {m: {type: spn, places: {p: 1}, transitions: {t: {in: p, rate: 1, weight: 2}}}}", "only an immediate transition has a weight"},
	{"models: {m: {type: spn, places: {p: 1}, transitions: {t: {in: p, servers: infinite}}}}", "only a timed transition has servers"},
}

func TestMistakes(t *testing.T) {
	for _, test := range mistakes {
		_, err := read(test.body)
		wantMistake(t, test.body, err, test.want)
	}
}

func TestMistakesInOverrides(t *testing.T) {
	for set, want := range map[string]string{
		"life":         `--set: expected name=value, found "life"`,
		"lief=1":       `did you mean "life"?`,
		"life=x":       "--set life: ",
		"life=":        "--set life: ",
		"life=2 hours": `--set life: unknown unit "hours"`,
	} {
		_, err := read("parameters: {life: 1}", set)
		wantMistake(t, set, err, want)
	}
}

// manyCopies finds a count that would take a fuzzer too long to expand.
var manyCopies = regexp.MustCompile(`count: *\d(\d\d|e)`)

// FuzzParse holds that any file is read or gets an error that names a place.
func FuzzParse(f *testing.F) {
	f.Add("version: 1\n"+twoSites, "")
	f.Add("version: 1\nmodels: {p: {type: pools, hot: {machines: 2, mttf: 9, mttr: 1}, warm: {machines: 1, mttf: 9, mttr: 1, move: 1}}}", "")
	f.Add("version: 1\nworkload: {clients: 2, request_time: 1, hold_time: {dist: empirical, file: x.txt}, resource: {kind: command}}", "ttr (h)\n\"1\";\n")
	for _, test := range mistakes {
		f.Add("version: 1\n"+test.body, "1h\n2\n")
	}
	f.Fuzz(func(t *testing.T, text, side string) {
		if len(text) > 1000 || manyCopies.MatchString(text) {
			return
		}
		if _, err := Parse("f", []byte(text), map[string][]byte{"x.txt": []byte(side)}, nil); err != nil {
			wantMistake(t, text, err, "")
		}
	})
}

func TestExtendsCannotMultiplyExpressionsWithoutLimit(t *testing.T) {
	body := "models:\n  m: {type: ctmc, transitions: {A -> B: 'min(" + strings.Repeat("1,", 10_000) + "1)'}}"
	for i := range 210 {
		body += fmt.Sprintf("\n  m%d: {extends: m}", i)
	}
	_, err := read(body)
	wantMistake(t, "210 extensions", err, "more than the limit of 2000000 names, numbers and operators")
}
