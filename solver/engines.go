package solver

import (
	"fmt"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/chain"
	"github.com/nines/nines/internal/engine/dft"
	"github.com/nines/nines/internal/engine/petri"
	"github.com/nines/nines/internal/engine/prism"
	"github.com/nines/nines/internal/engine/simulate"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// compileBody hands a model to the package that solves its type.
func (b *builder) compileBody(body model.Body, scope engine.Scope, queries []engine.Query) (engine.Model, error) {
	if body, ok := body.(*model.PRISM); ok {
		return prism.Compile(body, scope, queries)
	}
	for _, query := range queries {
		if query.Kind == engine.Property {
			return nil, query.Pos.Errorf("%s is a query of PRISM models", query)
		}
	}
	switch body := body.(type) {
	case *model.RBD:
		return structure.CompileRBD(body, scope, queries)
	case *model.FaultTree:
		return structure.CompileFaultTree(body, scope, queries)
	case *model.CTMC:
		if b.simulatesChains {
			return simulate.CompileChain(body, scope, queries)
		}
		return chain.CompileCTMC(body, scope, queries)
	case *model.DTMC:
		return chain.CompileDTMC(body, scope, queries)
	case *model.DFT:
		return dft.Compile(body, scope, queries)
	case *model.SPN:
		return petri.Compile(body, scope, queries)
	}
	return nil, fmt.Errorf("no method solves a model of type %s", body.Type())
}

// scope is the engine.Scope of one compilation. It records what the model reads.
type scope struct {
	*builder
	owner  *owner
	inputs []int
}

func (s *scope) site() site {
	if s.owner.kind == "service" {
		return site{owner: s.hierarchy.top}
	}
	return site{owner: s.owner}
}

func (s *scope) Compile(n *expr.Node, variables engine.Variables) (*expr.Program, error) {
	at, ok := s.sites[argumentKey{s.owner, n}]
	if !ok {
		at = s.site()
	}
	program := s.compile(at, n, variables)
	if err := s.takeError(); err != nil {
		return nil, err
	}
	s.inputs = append(s.inputs, program.Inputs()...)
	return program, nil
}

func (s *scope) Block(name string, query engine.Query) (int, error) {
	p := s.owner.blocks[name]
	if p == nil {
		return 0, query.Pos.Errorf("%s has no block %q", s.owner, name)
	}
	slot := s.partFigure(p, s.timed(s.site(), query))
	s.inputs = append(s.inputs, slot)
	return slot, s.takeError()
}

func (s *scope) Lifetime(block string) (engine.Lifetime, error) {
	p := s.owner.blocks[block]
	if p == nil {
		return nil, s.owner.pos.Errorf("%s has no block %q", s.owner, block)
	}
	if o := s.hierarchy.owners[p.Model.Name]; o != nil && o.component != nil {
		p = o.component
	}
	if p.mttf == nil {
		return nil, p.Pos.Errorf("%s has no distribution of its time to failure: give it an mttf or a ttf", p.name)
	}
	life := s.lifetime(p)
	s.inputs = append(s.inputs, life.inputs()...)
	return life, s.takeError()
}
