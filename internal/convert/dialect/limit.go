package dialect

import (
	"strings"

	"github.com/nines/nines/internal/input/xmlfile"
)

// maxOperators limits a net's expressions together, whose trees take hundreds of
// times the memory of their text.
const maxOperators = 2_000_000

// CheckOperators refuses an XML file with too much arithmetic, before any of it is
// parsed. For each element, expressionsOf gives the texts that may be expressions,
// and whether to look inside it.
func CheckOperators(root *xmlfile.Element, expressionsOf func(*xmlfile.Element) (texts []string, descend bool)) error {
	operators := 0
	var walk func(*xmlfile.Element) error
	walk = func(e *xmlfile.Element) error {
		texts, descend := expressionsOf(e)
		for _, text := range texts {
			for _, c := range text {
				if strings.ContainsRune("+-*/^<>=&|!,;([{", c) {
					operators++
				}
			}
		}
		if operators > maxOperators {
			return e.Pos.Errorf("the file's expressions have more than the limit of %d operators and brackets", maxOperators)
		}
		for i := 0; descend && i < len(e.Children); i++ {
			if err := walk(e.Children[i]); err != nil {
				return err
			}
		}
		return nil
	}
	return walk(root)
}
