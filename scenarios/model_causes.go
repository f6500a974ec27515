package scenarios

import (
	"cmp"
	"fmt"

	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/ccf"
	"github.com/nines/nines/internal/model/expr"
)

type causeStanza struct {
	Node        *yamlfile.Node `yaml:",node"`
	Members     []model.Ref    `yaml:"members,required" doc:"The alike blocks or events, which are declared only here."`
	MTTF        quantity       `yaml:"mttf,positive" doc:"A member's mean time to failure, from all causes."`
	MTTR        quantity       `yaml:"mttr,nonnegative" doc:"The mean time to repair after any of them."`
	Probability *expr.Node     `yaml:"probability,probability" doc:"A member's probability of being failed, from all causes, in place of times."`
	Beta        *expr.Node     `yaml:"beta,probability" doc:"The share of a member's failures that take all the others too."`
	MGL         []*expr.Node   `yaml:"mgl" doc:"The multiple Greek letters beta, gamma and so on, in place of beta."`
	Alpha       []*expr.Node   `yaml:"alpha" doc:"The shares of events that fail 1, 2, ... members, in place of beta."`
}

// commonCauses adds the events of some groups to a model's blocks, and returns what
// each member stands for: its events, joined by an operator.
func (r *reader) commonCauses(groups yamlfile.Map[causeStanza], m *model.Model, blocks *[]model.Block, gates []model.Gate, join expr.Op) (members []model.Gate, err error) {
	names := nameSet{}
	for _, b := range *blocks {
		names[b.Name] = declaration{"a part with its own failures, which a member of a group cannot have", b.Pos}
	}
	for _, g := range gates {
		names[g.Name] = declaration{"a gate", g.Pos}
	}
	for _, entry := range groups {
		s, group := entry.Value, ccf.Group{Name: entry.Name, Pos: entry.Pos}
		err = cmp.Or(names.declare("a group", entry.Name, entry.Pos), s.factors(m, &group))
		for _, member := range s.Members {
			err, group.Members = cmp.Or(err, names.declare("a member of a group", member.Name, member.Pos)), append(group.Members, member.Name)
		}
		if err != nil {
			return nil, err
		}
		events, err := group.Events()
		if err != nil {
			return nil, err
		}
		block := s.blocks(m, group)
		for _, e := range events {
			if err := r.terms.add(termsOf(e.Share)+len(e.Members), entry.Pos); err != nil {
				return nil, err
			}
			*blocks = append(*blocks, block(e))
		}
		for i, causes := range group.Causes(events) {
			members = append(members, model.Gate{Name: s.Members[i].Name, Pos: s.Members[i].Pos, Expr: expr.New(join, causes...)})
		}
	}
	return members, nil
}

// factors checks a group's keys, and makes its factors parameters.
func (s causeStanza) factors(m *model.Model, group *ccf.Group) error {
	if err := cmp.Or(atMostOne(s.Node, "beta", "mgl", "alpha"), atMostOne(s.Node, "probability", "mttf"), atMostOne(s.Node, "probability", "mttr")); err != nil {
		return err
	}
	key, factors := "alpha", s.Alpha
	switch group.Model = ccf.Alpha; {
	case s.Probability == nil && (s.MTTF.Node == nil || s.MTTR.Node == nil):
		return group.Pos.Errorf("the group %q needs its members' mttf and mttr, or else their probability", group.Name)
	case s.Beta != nil:
		group.Model, group.Factors = ccf.Beta, []*expr.Node{m.Declare(group.Name, "beta", s.Beta, model.Probability)}
	case s.MGL != nil:
		group.Model, key, factors = ccf.MGL, "mgl", s.MGL
	case s.Alpha == nil:
		return group.Pos.Errorf("the group %q needs beta, mgl or alpha", group.Name)
	}
	for i, factor := range factors {
		group.Factors = append(group.Factors, m.Declare(group.Name, fmt.Sprint(key, group.FirstLevel()+i), factor, model.Probability))
	}
	return nil
}

// blocks makes a group's own numbers parameters, and returns what gives an event its share of them.
func (s causeStanza) blocks(m *model.Model, group ccf.Group) func(ccf.Event) model.Block {
	probability := m.Declare(group.Name, "probability", s.Probability, model.Probability)
	mttf, mttr := m.Declare(group.Name, "mttf", s.MTTF.Node, model.Positive), m.Declare(group.Name, "mttr", s.MTTR.Node, model.NotNegative)
	return func(e ccf.Event) model.Block {
		b := model.Block{Name: e.Name, Pos: group.Pos}
		if probability != nil {
			b.Probability = expr.New(expr.Mul, e.Share, probability)
			return b
		}
		// The addition changes no share but one of 0, whose mean time and its derivative it keeps finite.
		b.TTF.Mean, b.TTR.Mean = expr.New(expr.Div, mttf, expr.New(expr.Add, e.Share, expr.NewNumber(1e-100, group.Pos))), mttr
		return b
	}
}

func (s *faultTreeStanza) complete(r *reader, m *model.Model) error {
	tree := m.Body.(*model.FaultTree)
	members, err := r.commonCauses(s.CommonCauses, m, &tree.Events, tree.Gates, expr.Or)
	tree.Gates = append(tree.Gates, members...)
	return err
}

func (s *rbdStanza) complete(r *reader, m *model.Model) error {
	diagram := m.Body.(*model.RBD)
	members, err := r.commonCauses(s.CommonCauses, m, &diagram.Blocks, nil, expr.And)
	if err != nil || len(members) == 0 {
		return err
	}
	meanings, terms := map[string]*expr.Node{}, 0
	for _, member := range members {
		meanings[member.Name] = member.Expr
	}
	diagram.Up.Walk(func(n *expr.Node) bool {
		if meaning := meanings[n.Ident()]; meaning != nil {
			terms += len(meaning.Args)
		}
		return true
	})
	diagram.Up = diagram.Up.Substitute(meanings)
	return r.terms.add(terms, s.Up.Pos)
}
