package scenarios

import (
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/cloud"
)

// bodyStanza holds the keys of one type of model.
type bodyStanza interface {
	body(*reader) (model.Body, error)
}

// completer is a bodyStanza that needs the model's own parameters and measures, or adds to them.
type completer interface {
	complete(*reader, *model.Model) error
}

// modelTypes has the stanza of each value of a model's type key.
var modelTypes = map[string]func() bodyStanza{
	"rbd":        func() bodyStanza { return &rbdStanza{} },
	"fault_tree": func() bodyStanza { return &faultTreeStanza{} },
	"ctmc":       func() bodyStanza { return &ctmcStanza{} },
	"dtmc":       func() bodyStanza { return &dtmcStanza{} },
	"spn":        func() bodyStanza { return &spnStanza{} },

	"dynamic_fault_tree": func() bodyStanza { return &dftStanza{} },
	"prism":              func() bodyStanza { return &prismStanza{} },

	"datacenters": func() bodyStanza { return &datacentersStanza{} },
	"pools":       func() bodyStanza { return &poolsStanza{} },
}

// modelStanza holds the keys that any model may have.
type modelStanza struct {
	Parameters yamlfile.Map[model.Parameter] `yaml:"parameters" doc:"The model's own named values."`
	Measures   yamlfile.Map[quantity]        `yaml:"measures" doc:"The model's own named results."`
}

type extendsStanza struct {
	Extends model.Ref `yaml:"extends,required" doc:"The model to copy. The parameters given here override its own."`
}

// sizedModel is a model with the number of terms in its own expressions.
type sizedModel struct {
	model.Model
	terms int
}

func (r *reader) readModels(entries yamlfile.Map[sizedModel]) (err error) {
	byName := map[string]sizedModel{}
	for _, entry := range entries {
		byName[entry.Name] = entry.Value
	}
	r.model.Models, err = declareEach(r.owners, "a model", entries, func(entry yamlfile.Entry[sizedModel]) (model.Model, error) {
		m := entry.Value.Model
		m.Name, m.Pos = entry.Name, entry.Pos
		// The solver copies what a model extends. It also reports a circle, which
		// here only has to end.
		inherited := 0
		for base, steps := m.Extends.Name, 0; base != "" && steps < len(entries); steps++ {
			base, inherited = byName[base].Extends.Name, inherited+1+byName[base].terms
		}
		return m, r.terms.add(inherited, m.Pos)
	})
	if err == nil {
		written := map[string]model.Body{}
		for _, m := range r.model.Models {
			written[m.Name] = m.Body
		}
		r.model.Models, err = cloud.Expand(r.model.Models, r.terms.add)
		for i, m := range r.model.Models {
			if written[m.Name] != m.Body {
				r.model.Models[i].Written = written[m.Name]
			}
		}
	}
	return err
}

func (r *reader) sizedModel(n *yamlfile.Node) (sizedModel, error) {
	before := r.terms
	m, err := r.anyModel(n)
	return sizedModel{m, int(r.terms - before)}, err
}

// anyModel reads a model of any type, or one that extends another.
func (r *reader) anyModel(n *yamlfile.Node) (m model.Model, err error) {
	var common modelStanza
	var stanza bodyStanza
	r.observedNames = nil
	if n.Get("extends") != nil {
		m.Extends, err = r.extension(n, &common)
	} else if stanza, err = r.bodyStanza(n, &common); err == nil {
		m.Body, err = stanza.body(r)
	}
	names := nameSet{}
	if err == nil {
		m.Parameters, err = parameters(names, common.Parameters, m.Body == nil)
	}
	if err == nil {
		err = r.doubt(r.checkObservedNames(names))
	}
	if err == nil {
		m.Measures, err = measures(names, common.Measures)
	}
	if stanza, ok := stanza.(completer); ok && err == nil {
		err = stanza.complete(r, &m)
	}
	return m, err
}

func (r *reader) extension(n *yamlfile.Node, common *modelStanza) (model.Ref, error) {
	own := []string{"extends", "parameters", "measures"}
	for _, pair := range n.Pairs {
		if key := pair.Key; !slices.Contains(own, key.Text) && source.Suggest(key.Text, own) == "" {
			return model.Ref{}, key.Pos.Errorf("a model that extends another takes all but its parameters and measures from it; remove %s", source.Quote(key.Text))
		}
	}
	var stanza extendsStanza
	err := r.DecodeAll(n, common, &stanza)
	return stanza.Extends, err
}

func (r *reader) bodyStanza(n *yamlfile.Node, common *modelStanza) (bodyStanza, error) {
	if n.Get("type") == nil {
		for _, pair := range n.Pairs {
			if source.Suggest(pair.Key.Text, []string{"extends"}) != "" {
				return nil, yamlfile.UnknownKey(pair.Key, []string{"extends"})
			}
		}
	}
	name, err := choice(n, "type", "model type", sortedKeys(modelTypes))
	if err != nil {
		return nil, err
	}
	stanza := modelTypes[name]()
	return stanza, r.DecodeAll(n.Without("type"), common, stanza)
}

func modelSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return &yamlfile.Schema{
		If:   &yamlfile.Schema{Required: []string{"extends"}},
		Then: d.Object(&modelStanza{}, &extendsStanza{}),
		Else: yamlfile.Union("type", sortedKeys(modelTypes), func(name string) *yamlfile.Schema {
			return d.Object(&modelStanza{}, modelTypes[name]())
		}),
	}
}
