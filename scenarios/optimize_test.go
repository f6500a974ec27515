package scenarios

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nines/nines/internal/analysis/optimize"
)

const designFile = `version: 1
parameters: {db_cost: 1, db_share: 1, x: {value: 1, min: 0, max: 2}, base: 2, double: 2 * base}
components:
  db: {mttf: 10, mttr: 1}
optimize:
  minimize: db_cost
  choose:
    `

func describeChoices(choices []optimize.Choice, err error) string {
	if err != nil {
		return err.Error()
	}
	c := choices[0]
	text := fmt.Sprint(c.Parameters)
	for _, option := range c.Options {
		text += fmt.Sprintf(" %s%v", option.Provider, option.Values)
	}
	if r := c.Range; r.Min != nil && r.Max != nil {
		text += fmt.Sprintf(" %v..%v", *r.Min, *r.Max)
	}
	if r := c.Range; c.Options == nil {
		text += fmt.Sprintf(" step %v points %v log %v", r.Step, r.Points, r.Log)
	}
	return text
}

func TestChoicesInAFile(t *testing.T) {
	for _, c := range []struct{ choice, table, want string }{
		{"x:", "", "[x] step 0"},
		{"x: {min: 1, max: double, step: 30min}", "", "[x] 1..4 step 0.5"},
		{"db.mttr: {values: [30min, 2, 2]}", "", "[db.mttr] [0.5] [2]"},
		{"db: {providers: {a: {mttf: 1d, cost: 3}, b: {cost: 4, mttf: 2}}}", "", "[db.mttf db_cost] a[24 3] b[2 4]"},
		{"db: {providers: {a: {price: 3, rank: 1}}, sets: {db_cost: price}}", "", "[db_cost] a[3]"},
		{"db: {file: t.csv}", "Provider;MTTR (minutes);Cost [EUR];Share;Notes\nA b;90;1.200,5;99,9 %;new\nc;2h;3;0,5\nd;;\nTotal;1;1;1",
			"[db.mttr db_cost db_share] A b[1.5 1200.5 0.999] c[2 3 0.5]"},
		{"db: {file: t.csv}", ",slot,name,cost,size\n0,web,a,1,2\n1,DB,a,$2,", "[db_cost] a[2]"},
		{"db: {file: t.csv, name_column: Vendor, sets: {x: Load (kW)}}", "Vendor,Load (kW),other\na,2,3", "[x] a[2]"},

		{"y: {values: [1]}", "", `f:8:5: no parameter is named "y"`},
		{"x: {values: [1], min: 0}", "", "f:8:22: min does not go here"},
		{"x: {min: 2, max: 1}", "", "the range runs backwards"},
		{"x: {min: 0, max: 1, log: true}", "", "a log range starts above 0"},
		{"x: {min: 0, max: 1, step: 1e-9}", "", "and the limit is 100000"},
		{"x: {step: 0}", "", "this must be over 0"},
		{"x: {values: []}", "", "needs from 1 to"},
		{"x: {values: [double]}\n    base: {values: [1]}", "", "base cannot be varied"},
		{"db: {providers: {a: {cost: 1}}}\n    db_cost: {values: [1]}", "", "is chosen twice"},
		{"db: {providers: {a: {cost: 1}, b: {cots: 1}}}", "", `"b" has no cost`},
		{"db: {providers: {a: {cost: 1}, b: {cost: 1, mttf: 2}}}", "", `"b" has more figures`},
		{"x:\n  maximize: x", "", "not both"},
		{"x:\n  constraints: [db_cost]", "", "a constraint is a condition"},
		{"x:\n  constraints: [db_cots < 1]", "", `did you mean "db_cost"`},
		{"db: {file: t.csv}", "name,mtff\na,1", `t.csv:1: "mtff" sets nothing`},
		{"db: {file: t.csv}", "name,mttf (weeks)\na,1", `t.csv:2: mttf of "a": unknown unit "weeks"`},
		{"db: {file: t.csv}", "name,cost\na,1.5M", `unknown unit "M"`},
		{"db: {file: t.csv}", "name,cost\na,$1\nb,€1", "t.csv:3: cost of \"b\": this price is in €"},
		{"db: {file: t.csv}", "name,cost\na,1e999", "is too large"},
		{"db: {file: t.csv}", "name,cost\na,1\na,2", "t.csv:3: \"a\" is already a provider of db, on line 2"},
		{"db: {file: t.csv}", "name,cost,mttf\na,1,2\nb,,2", "t.csv:3: cost of \"b\": the cell is empty"},
		{"db: {file: t.csv}", "name,cost,Cost\na,1,2", "is the second column that sets db_cost"},
		{"db: {file: t.csv}", "slot,name,cost\ndb,a,1\n,b,2", "t.csv:3: the row has no slot"},
		{"db: {file: t.csv}", "vendor,cost\na,1", "name_column says which"},
	} {
		s, err := Parse("f", []byte(designFile+c.choice), map[string][]byte{"t.csv": []byte(c.table)}, nil)
		if err != nil {
			s = &Scenario{}
		}
		if got := describeChoices(s.Problem.Choices, err); !strings.Contains(got, c.want) || err == nil && c.table != "" && got != c.want {
			t.Errorf("%s with %q: got %s, want %s", c.choice, c.table, got, c.want)
		}
	}
}

func varyScenario(t testing.TB) *Scenario {
	s, err := Parse("f", []byte(designFile+"db: {providers: {a: {cost: 1}, b: {cost: 2}}}"), nil, []string{"base=3"})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestChoicesOnACommandLine(t *testing.T) {
	s := varyScenario(t)
	for text, want := range map[string]string{
		"x=1, -2,30min":      "[x] [1] [-2] [0.5]",
		"x=1..5":             "[x] 1..5 step 1",
		"x=1.0..5":           "[x] 1..5 step 0",
		"x=30min..1d:log":    "[x] 0.5..24 step 0 points 0 log true",
		"x=1..9:step=2":      "[x] 1..9 step 2",
		"x=1e-3..1:points=4": "[x] 0.001..1 step 0 points 4",
		"x:points=3":         "[x] step 0 points 3",
		"db":                 "[db_cost] a[1] b[2]",
		"db=b":               "[db_cost] b[2]",
		"db=c":               `db has no provider named "c"`,
		"x=1-5":              "expected a number or a duration",
		"x=1:5":              "a range is written 1..5",
		"x=0...5":            "two dots",
		"x=":                 "expected a number",
		"x=NaN":              "--vary x",
		"x=2weeks":           "unknown unit",
		"x=1..5:points=1":    "2 or more",
		"x=1..5:lin":         "may go on with",
		"=1":                 "expected name=values",
		"base=1,2":           "--set base: base is also varied",
	} {
		if got := describeChoices(s.Vary([]string{text})); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func FuzzChoices(f *testing.F) {
	s := varyScenario(f)
	f.Add("x=1..2h:step=1:log", "slot;name;mttr (min);cost\ndb;a;1,5;$2")
	f.Fuzz(func(t *testing.T, vary, table string) {
		choices, _ := s.Vary([]string{vary})
		if read, err := Parse("f", []byte(designFile+"db: {file: t.csv}"), map[string][]byte{"t.csv": []byte(table)}, nil); err == nil {
			choices = append(choices, read.Problem.Choices...)
		}
		for _, c := range choices {
			for _, option := range c.Options {
				if len(option.Values) != len(c.Parameters) || strings.ContainsAny(fmt.Sprint(option.Values), "NI") {
					t.Errorf("%v has the option %v", c.Parameters, option.Values)
				}
			}
		}
	})
}
