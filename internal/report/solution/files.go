package solution

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/internal/report/diagram"
	"github.com/nines/nines/internal/report/page"
	"github.com/nines/nines/internal/report/table"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/solver"
)

// Page is a review with the file that it is of.
type Page struct {
	Review
	Title string
	File  *model.File
}

func (r Review) unit() string { return timeunit.Plural(cmp.Or(r.TimeUnit, time.Hour)) }

// table has a row for each measure.
func (r Review) table() table.Table {
	t := table.Table{Header: []string{"measure", "value", "method"}}
	for i, value := range r.Values {
		text := value.String()
		if value.IsTime {
			text += " " + r.unit()
		}
		t.Rows = append(t.Rows, []string{r.Names[i], text, describeMethod(value)})
	}
	return t
}

// WriteLaTeX writes the measures as a table.
func (r Review) WriteLaTeX(w io.Writer) error { return r.table().WriteLaTeX(w) }

// WriteCSV writes a row for each measure, with all its digits.
func (r Review) WriteCSV(w io.Writer) error {
	t := table.Table{Header: []string{"measure", "value", "complement", "low", "high", "unit", "method"}}
	for i, value := range r.Values {
		row := []string{r.Names[i], table.Number(value.Value), "", "", "", "", value.Method}
		if value.IsProbability {
			row[2] = table.Number(value.Complement)
		}
		if value.Simulated {
			row[3], row[4] = table.Number(value.Low), table.Number(value.High)
		}
		if value.IsTime {
			row[5] = r.unit()
		}
		t.Rows = append(t.Rows, row)
	}
	return t.WriteCSV(w)
}

// WriteSVG writes the drawings of the file's models.
func (p Page) WriteSVG(w io.Writer) error {
	charts, _ := diagram.All(p.File)
	if len(charts) == 0 {
		return errors.New("the file has no model that is small enough to draw; `nines convert --out FILE.dot` draws any")
	}
	_, err := io.WriteString(w, chart.SVG(charts))
	return err
}

const body = `<h1>{{.Title}}</h1>
<p class="note">What the model says. Nothing here has been tested on a system.</p>
{{- with .Answers}}
<div class="verdict none">{{range .}}<p class="answer">{{.}}</p>{{end}}</div>
{{- end}}
{{- range .Uncertainties}}
<p>{{.}}</p>
{{- end}}
{{- range .Requirements}}
<div class="verdict {{index $.Tones .Status}}"><p><span class="word">{{index $.Words .Status}}.</span> {{.Title}}</p><p class="note">{{.Detail}}</p></div>
{{- end}}
{{- range .Warnings}}
<p class="note"><b>Warning:</b> {{prose .}}</p>
{{- end}}
{{if .Values}}<h2>Measures</h2>{{.Table.HTML}}{{end}}
<h2>The model</h2>
{{range .Charts}}{{.HTML}}{{end}}
{{with .Omitted}}<p class="note">Too large to draw here: {{.}}. <code>nines convert --out FILE.dot</code> draws any model.</p>{{end}}`

// WriteHTML writes a page with the measures, the requirements and the models drawn.
func (p Page) WriteHTML(w io.Writer) error {
	const maxNamed = 10
	charts, omitted := diagram.All(p.File)
	return page.Write(w, p.Title+" · nines", body, struct {
		Page
		Answers      []string
		Table        table.Table
		Charts       []chart.Chart
		Omitted      string
		Tones, Words map[solver.Status]string
	}{
		p, p.answers(), p.table(), charts, figure.Some(omitted, maxNamed),
		map[solver.Status]string{solver.Met: "confirmed", solver.NotMet: "refuted", solver.Undecided: "inconclusive"},
		map[solver.Status]string{solver.Met: "MET", solver.NotMet: "NOT MET", solver.Undecided: "UNDECIDED"},
	})
}

// answers gives the first few long-run availabilities as downtime a year.
func (p Page) answers() (answers []string) {
	const maxAnswers = 5
	for i, value := range p.Values {
		name := p.Names[i]
		figured := name
		for _, m := range p.File.Measures {
			if m.Name == name {
				figured = m.Value.String()
			}
		}
		down := value.Complement
		if strings.HasSuffix(figured, ".unavailability") {
			down = value.Value
		} else if !strings.HasSuffix(figured, ".availability") {
			continue
		}
		if value.IsProbability && !strings.Contains(figured, " ") && len(answers) < maxAnswers {
			answers = append(answers, fmt.Sprintf("%s is %s: %s down a year.", name, value, figure.Yearly(down)))
		}
	}
	return answers
}
