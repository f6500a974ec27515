package scenarios

import (
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

type rbdStanza struct {
	Blocks yamlfile.Map[blockStanza] `yaml:"blocks" doc:"The independent parts, by name."`
	Up     *expr.Node                `yaml:"up,required" doc:"When the system is up: blocks joined by and, or, not, any, all and atleast."`

	CommonCauses yamlfile.Map[causeStanza] `yaml:"common_causes" doc:"Groups of alike blocks that can fail from one cause."`
}

type faultTreeStanza struct {
	Events yamlfile.Map[eventStanza] `yaml:"events" doc:"The basic events, each true when failed."`
	Gates  yamlfile.Map[*expr.Node]  `yaml:"gates" doc:"Named parts of the tree."`
	Down   *expr.Node                `yaml:"down,required" doc:"The top event."`

	CommonCauses yamlfile.Map[causeStanza] `yaml:"common_causes" doc:"Groups of alike events that can fail from one cause."`
}

type blockStanza struct {
	Node         *yamlfile.Node `yaml:",node"`
	Times        timesStanza    `yaml:",inline"`
	Availability *expr.Node     `yaml:"availability,probability" doc:"The probability of being up, in place of times."`
	Model        model.Ref      `yaml:"model" doc:"The model of which this is an independent copy."`
	Count        *expr.Node     `yaml:"count,whole" doc:"The number of independent copies, for any, all and atleast."`
}

type eventStanza struct {
	Block       blockStanza `yaml:",inline"`
	Probability *expr.Node  `yaml:"probability,probability" doc:"The probability of being failed, in place of times."`
}

func (s *rbdStanza) body(*reader) (model.Body, error) {
	blocks, err := declareEach(nameSet{}, "a block", s.Blocks, func(entry yamlfile.Entry[blockStanza]) (model.Block, error) {
		return eventStanza{Block: entry.Value}.block(model.Ref{Name: entry.Name, Pos: entry.Pos}, "availability or model")
	})
	return &model.RBD{Blocks: blocks, Up: s.Up}, err
}

func (s *faultTreeStanza) body(*reader) (model.Body, error) {
	names := nameSet{}
	events, err := declareEach(names, "an event", s.Events, func(entry yamlfile.Entry[eventStanza]) (model.Block, error) {
		return entry.Value.block(model.Ref{Name: entry.Name, Pos: entry.Pos}, "probability, availability or model")
	})
	if err != nil {
		return nil, err
	}
	gates, err := declareEach(names, "a gate", s.Gates, func(entry yamlfile.Entry[*expr.Node]) (model.Gate, error) {
		return model.Gate{Name: entry.Name, Pos: entry.Pos, Expr: entry.Value}, nil
	})
	return &model.FaultTree{Events: events, Gates: gates, Down: s.Down}, err
}

// block builds a block or an event. others names the keys that may stand in
// place of its times.
func (s eventStanza) block(name model.Ref, others string) (model.Block, error) {
	b := model.Block{
		Name: name.Name, Pos: name.Pos,
		Availability: s.Block.Availability, Probability: s.Probability, Model: s.Block.Model, Count: s.Block.Count,
	}
	var err error
	if b.TTF, b.TTR, err = s.Block.Times.times(s.Block.Node); err != nil {
		return b, err
	}
	for _, times := range [][]string{{"mttf", "ttf"}, {"mttr", "ttr"}} {
		if err := atMostOne(s.Block.Node, append(times, "availability", "probability", "model")...); err != nil {
			return b, err
		}
	}
	if b.Availability == nil && b.Probability == nil && b.Model.Name == "" && (!b.TTF.Given() || !b.TTR.Given()) {
		return b, b.Pos.Errorf("%q needs both mttf (or ttf) and mttr (or ttr), or else %s", b.Name, others)
	}
	return b, nil
}
