package scenarios

import (
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// measures declares a file's or a model's measures.
func measures(names nameSet, entries yamlfile.Map[quantity]) ([]model.Measure, error) {
	return declareEach(names, "a measure", entries, func(entry yamlfile.Entry[quantity]) (model.Measure, error) {
		return model.Measure{Name: entry.Name, Pos: entry.Pos, Value: entry.Value.Node}, nil
	})
}

func (r *reader) readMeasures(entries yamlfile.Map[quantity]) (err error) {
	r.model.Measures, err = measures(r.values, entries)
	return err
}

// requirements reads a list of conditions, or a mapping of names to them.
func (r *reader) requirements(n *yamlfile.Node) ([]model.Requirement, error) {
	if n.Kind == yamlfile.Mapping {
		var named yamlfile.Map[*expr.Node]
		if err := r.Decode(n, &named); err != nil {
			return nil, err
		}
		return declareEach(nameSet{}, "a requirement", named, func(entry yamlfile.Entry[*expr.Node]) (model.Requirement, error) {
			return model.Requirement{Name: entry.Name, Condition: entry.Value}, nil
		})
	}
	var conditions []*expr.Node
	err := r.Decode(n, &conditions)
	var requirements []model.Requirement
	for _, condition := range conditions {
		requirements = append(requirements, model.Requirement{Condition: condition})
	}
	return requirements, err
}

func requirementsSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return yamlfile.AnyOf(yamlfile.SchemaOf[[]*expr.Node](d), yamlfile.SchemaOf[yamlfile.Map[*expr.Node]](d))
}

func (r *reader) readRequirements(requirements []model.Requirement) error {
	r.model.Requirements = requirements
	return checkConditions("a requirement", requirements)
}

func checkConditions(what string, requirements []model.Requirement) error {
	for _, requirement := range requirements {
		// Any number but 0 is true, so a bare measure would always be met.
		if op := requirement.Condition.Op; !op.IsComparison() && op != expr.And && op != expr.Or && op != expr.Not {
			return requirement.Condition.Pos.Errorf("%s is a condition, such as availability >= 0.9995", what)
		}
	}
	return nil
}
