package dot

import (
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Services returns each service that has an up as a block diagram, over the
// components that it names and those that they depend on.
func Services(file *model.File) (models []model.Model) {
	components := map[string]model.Component{}
	for _, c := range file.Components {
		components[c.Name] = c
	}
	for _, service := range file.Services {
		if service.Up == nil {
			continue
		}
		var queue []string
		service.Up.Walk(func(n *expr.Node) bool {
			queue = append(queue, n.Ident())
			for name := range model.CopyNames(n.Ident()) {
				if components[name].Count != nil {
					queue = append(queue, name)
				}
			}
			return true
		})
		diagram, drawn := &model.RBD{Up: service.Up}, map[string]bool{}
		for ; len(queue) > 0; queue = queue[1:] {
			c, ok := components[queue[0]]
			if !ok || drawn[c.Name] {
				continue
			}
			drawn[c.Name] = true
			diagram.Blocks = append(diagram.Blocks, model.Block{Name: c.Name, TTF: c.TTF, TTR: c.TTR, Count: c.Count, DependsOn: c.DependsOn})
			for _, parent := range c.DependsOn {
				queue = append(queue, parent.Name)
			}
		}
		models = append(models, model.Model{Name: service.Name, Pos: service.Pos, Body: diagram})
	}
	return models
}
