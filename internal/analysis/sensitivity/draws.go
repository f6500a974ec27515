package sensitivity

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/solver"
)

// Draws returns a Latin hypercube sample of a file's uncertain parameters, the
// same each time, or nothing if it has none. It also names those whose
// distribution depends on another, and which are drawn as if it did not.
func Draws(ctx context.Context, hierarchy *solver.Hierarchy, options solver.Options, count int) (points []map[string]float64, nested []string, _ error) {
	file := hierarchy.File()
	hasDist := func(p model.Parameter) bool { return p.Dist != nil }
	if !slices.ContainsFunc(file.Parameters, hasDist) && !slices.ContainsFunc(file.Models, func(m model.Model) bool { return slices.ContainsFunc(m.Parameters, hasDist) }) {
		return nil, nil, nil
	}
	parameters, err := hierarchy.Parameters(ctx, options)
	random := rand.New(rand.NewPCG(1, uint64(count)))
	for _, p := range parameters {
		if !isUncertain(p) || isSet(hierarchy, options, p) {
			continue
		}
		if p.DistIsNested {
			nested = append(nested, p.Name)
		}
		for len(points) < count {
			points = append(points, map[string]float64{})
		}
		for i, stratum := range random.Perm(count) {
			points[i][p.Name] = quantile(p, (float64(stratum)+0.5)/float64(count))
		}
	}
	return points, nested, err
}

// isSet reports whether a parameter is overridden, and so known.
func isSet(hierarchy *solver.Hierarchy, options solver.Options, p solver.Parameter) bool {
	_, set := options.Set[p.Name]
	return set || slices.ContainsFunc(hierarchy.File().Overrides, func(o model.Override) bool { return strings.ReplaceAll(o.Name, "`", "") == p.Name })
}
