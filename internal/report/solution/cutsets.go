package solution

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/solver"
)

// CutSets is the analysis of some services and models, and the JSON of cutsets.
type CutSets struct {
	Models   []analysed `json:"models"`
	Warnings []string   `json:"warnings"`
}

type analysed struct {
	Name string `json:"name"`
	*structure.Analysis
}

// ErrNoStructure refuses a model that has no cut sets.
var ErrNoStructure = errors.New("only services, block diagrams and fault trees have cut sets")

// Structures names the services and models that have cut sets.
func Structures(hierarchy *solver.Hierarchy) (names []string) {
	for _, service := range hierarchy.File().Services {
		if service.Up != nil {
			names = append(names, service.Name)
		}
	}
	return append(names, hierarchy.Models("rbd", "fault_tree")...)
}

// FindCutSets lists at most top cut sets and blocks for each name.
func FindCutSets(ctx context.Context, hierarchy *solver.Hierarchy, options solver.Options, names []string, top int) (CutSets, error) {
	models, warnings, err := inspect(ctx, hierarchy, options, names, func(name string, m engine.Model, inputs []float64, options *engine.Options) (analysed, error) {
		diagram, ok := m.(*structure.Model)
		if !ok {
			return analysed{}, ErrNoStructure
		}
		analysis, err := diagram.Analyse(ctx, inputs, options, top)
		return analysed{name, analysis}, err
	})
	return CutSets{models, warnings}, err
}

// WriteText writes the tables of each model.
func (c CutSets) WriteText(w io.Writer) {
	for i, a := range c.Models {
		if i > 0 {
			fmt.Fprintln(w)
		}
		a.writeText(w)
	}
}

func (a analysed) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: unavailability %.6g, minimal cut sets: %.13g\n", a.Name, a.Unavailability, a.Count)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	heading := func(rows int, columns string) {
		if rows > 0 {
			fmt.Fprintf(table, "\n  %s\n", columns)
		}
	}
	heading(len(a.Sizes), "size\tcut sets")
	for _, s := range a.Sizes {
		fmt.Fprintf(table, "  %d\t%.13g\n", s.Size, s.Count)
	}
	heading(len(a.CutSets), "probability\tcut set")
	for _, set := range a.CutSets {
		fmt.Fprintf(table, "  %.6g\t{%s}\n", set.Probability, strings.Join(set.Names, ", "))
	}
	optional := func(value *float64, absent string) string {
		if value == nil {
			return absent
		}
		return strconv.FormatFloat(*value, 'g', 6, 64)
	}
	heading(len(a.Importance), "name\tcriticality\tBirnbaum\tFussell-Vesely\trisk achievement\trisk reduction")
	for _, row := range a.Importance {
		fmt.Fprintf(table, "  %s\t%.6g\t%.6g\t%s\t%.6g\t%s\n", row.Name, row.Criticality, row.Birnbaum,
			optional(row.FussellVesely, "-"), row.RiskAchievement, optional(row.RiskReduction, "infinite"))
	}
	_ = table.Flush()
}
