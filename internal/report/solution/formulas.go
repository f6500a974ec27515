package solution

import (
	"fmt"
	"io"
	"strconv"

	"github.com/nines/nines/internal/analysis/formula"
	"github.com/nines/nines/solver"
)

// Formulas is a measure in closed form, and the JSON of formula.
type Formulas struct {
	Equations   []equation   `json:"equations"`
	Derivatives []derivative `json:"derivatives"`
	Warnings    []string     `json:"warnings"`
}

type equation struct {
	Name    string        `json:"name"`
	Formula string        `json:"formula,omitempty"` // empty for a plain number, and where there is no closed form
	LaTeX   string        `json:"latex"`
	Value   *solver.Value `json:"value,omitempty"`
}

type derivative struct {
	Parameter string     `json:"parameter"`
	Value     float64    `json:"value"`
	Equations []equation `json:"equations"`
}

// NewFormulas writes out what package formula found.
func NewFormulas(r *formula.Result) Formulas {
	f := Formulas{Derivatives: []derivative{}, Warnings: append([]string{}, r.Warnings...)}
	for _, e := range r.Equations {
		written := newEquation(e)
		written.Value = &e.Value
		f.Equations = append(f.Equations, written)
	}
	for _, d := range r.Derivatives {
		written := derivative{Parameter: d.Parameter, Value: d.Value, Equations: []equation{}}
		for _, e := range d.Equations {
			written.Equations = append(written.Equations, newEquation(e))
		}
		f.Derivatives = append(f.Derivatives, written)
	}
	return f
}

func newEquation(e formula.Equation) equation {
	if e.Right == nil {
		return equation{Name: e.Left.String(), LaTeX: latex(e.Left) + " &= " + latexNumber(e.Value.String())}
	}
	return equation{Name: e.Left.String(), Formula: e.Right.String(), LaTeX: latex(e.Left) + " &= " + latex(e.Right)}
}

// WriteText writes the equations, then the plain values, then each derivative.
func (f Formulas) WriteText(w io.Writer) {
	for i, e := range f.Equations {
		if e.Formula == "" {
			continue
		}
		if fmt.Fprintf(w, "%s = %s\n", e.Name, e.Formula); i == 0 {
			fmt.Fprintf(w, "  = %s\n", e.Value)
		}
	}
	fmt.Fprintln(w)
	for _, e := range f.Equations {
		if e.Formula == "" {
			fmt.Fprintf(w, "%s = %s\n", e.Name, e.Value)
		}
	}
	for _, d := range f.Derivatives {
		fmt.Fprintln(w)
		value := strconv.FormatFloat(d.Value, 'g', 10, 64)
		if len(d.Equations) == 0 {
			fmt.Fprintf(w, "derivative(%s, %s) = %s\n", f.Equations[0].Name, d.Parameter, value)
		}
		for i, e := range d.Equations {
			if fmt.Fprintf(w, "%s = %s\n", e.Name, e.Formula); i == 0 {
				fmt.Fprintf(w, "  = %s\n", value)
			}
		}
	}
}

// WriteLaTeX writes an align* environment, of the package amsmath, for the measure and for each derivative.
func (f Formulas) WriteLaTeX(w io.Writer) {
	groups := [][]equation{f.Equations}
	for _, d := range f.Derivatives {
		groups = append(groups, d.Equations)
	}
	for _, equations := range groups {
		for i, e := range equations {
			if i == 0 {
				fmt.Fprintln(w, `\begin{align*}`)
			}
			if i < len(equations)-1 {
				fmt.Fprintln(w, e.LaTeX, `\\`)
			} else {
				fmt.Fprintf(w, "%s\n\\end{align*}\n", e.LaTeX)
			}
		}
	}
}
