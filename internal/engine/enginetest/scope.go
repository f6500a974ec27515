// Package enginetest lets the tests of a type of model compile it without a
// hierarchy around it.
package enginetest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
)

// Scope is an engine.Scope of named inputs. A block's figures are the inputs
// named like "disk.unavailability" and "disk.reliability(10)".
type Scope struct {
	Names     []string
	Inputs    []float64
	Lifetimes map[string]engine.Lifetime
}

// Set gives a name a value, and returns its slot.
func (s *Scope) Set(name string, value float64) int {
	slot := slices.Index(s.Names, name)
	if slot < 0 {
		slot = len(s.Names)
		s.Names, s.Inputs = append(s.Names, name), append(s.Inputs, 0)
	}
	s.Inputs[slot] = value
	return slot
}

// Compile implements engine.Scope.
func (s *Scope) Compile(n *expr.Node, variables engine.Variables) (*expr.Program, error) {
	return expr.Compile(n, func(name *expr.Node) (expr.Operand, error) {
		if operand, ok := variables[name.Ident()]; ok && name.Op == expr.Name {
			return operand, nil
		}
		if slot := slices.Index(s.Names, name.String()); slot >= 0 {
			return expr.Input(slot), nil
		}
		return expr.Operand{}, name.Pos.Errorf("undefined name %q", name.String())
	})
}

// Block implements engine.Scope.
func (s *Scope) Block(name string, query engine.Query) (int, error) {
	if slot := slices.Index(s.Names, name+"."+query.String()); slot >= 0 {
		return slot, nil
	}
	return 0, query.Pos.Errorf("%s has no %s", name, query)
}

// TwoState implements engine.Scope.
func (s *Scope) TwoState(block string, query engine.Query) (mttf, mttr int, err error) {
	mttf, err = s.Block(block, engine.Query{Kind: engine.MTTF, Pos: query.Pos})
	mttr, other := s.Block(block, engine.Query{Kind: engine.MTTR, Pos: query.Pos})
	return mttf, mttr, cmp.Or(err, other)
}

// Lifetime implements engine.Scope.
func (s *Scope) Lifetime(block string) (engine.Lifetime, error) {
	if lifetime, ok := s.Lifetimes[block]; ok {
		return lifetime, nil
	}
	return nil, fmt.Errorf("%s has no time to failure", block)
}

// Parse parses an expression that is known to be valid.
func Parse(text string) *expr.Node {
	n, err := expr.Parse(text, source.Pos{File: "test", Line: 1, Column: 1})
	if err != nil {
		panic(err)
	}
	return n
}

// Options returns options with every default filled in, as a model expects.
func Options() *engine.Options {
	return &engine.Options{Method: engine.Auto, Seed: 1, Precision: 0.01, MaxStates: 10_000_000, MaxMemory: 2 << 30, MaxFirings: 300_000_000, Workers: 2}
}
