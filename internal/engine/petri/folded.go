package petri

import (
	"context"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/symmetry"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// compileFolded returns the net with its alike nodes counted, or nil if that would not
// answer the queries. Whatever is wrong with the net, its own compilation reports.
func (m *Model) compileFolded(body *model.SPN, scope engine.Scope, queries []engine.Query) *Model {
	if len(queries) == 0 || len(m.watched) > 0 {
		return nil
	}
	args := make([]*expr.Node, len(queries))
	for i, q := range queries {
		args[i] = q.Arg
	}
	net, args := symmetry.Fold(body, args)
	if net == nil {
		return nil
	}
	queries = slices.Clone(queries)
	for i, arg := range args {
		if arg != queries[i].Arg && !m.readAlike(scope, arg, queries[i].Arg) {
			return nil
		}
		queries[i].Arg = arg
	}
	folded, err := compile(net, scope, queries)
	if err != nil {
		return nil
	}
	return folded
}

// readAlike reports whether a rewritten argument's names still mean the same. A measure's
// own argument sees the other measures first, and a new expression does not.
func (m *Model) readAlike(scope engine.Scope, a, b *expr.Node) bool {
	first, err := scope.Compile(a, m.net.Variables)
	second, otherErr := scope.Compile(b, m.net.Variables)
	return err == nil && otherErr == nil && slices.Equal(first.Inputs(), second.Inputs())
}

// solveFolded reports whether the folded net gave the answers. Its errors
// would name markings that the file does not have, so they are left to the net itself.
func (m *Model) solveFolded(ctx context.Context, inputs []float64, options *engine.Options, answers []engine.Answer) bool {
	if m.folded == nil {
		return false
	}
	counted := *options
	counted.Warn = func(message string) { options.Warnf("%s (the first node's places count all the alike nodes)", message) }
	if m.folded.solveMarkings(ctx, inputs, &counted, answers) != nil {
		return false
	}
	for i := range answers {
		answers[i].Method = "symmetry, " + answers[i].Method
	}
	m.used = m.folded.used
	return true
}
