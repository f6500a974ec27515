package casestudies

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const pagePath = "../../../docs/case-studies.md"

// row is a line of a table that has a Computed column.
type row struct {
	line  int
	cells map[string]string // by heading
}

var (
	exampleName = regexp.MustCompile("`([\\w-]+)\\.yaml`")
	quoted      = regexp.MustCompile("`([^`]+)`")
)

// code returns the parts of a cell that are in backquotes.
func (r row) code(heading string) (parts []string) {
	for _, match := range quoted.FindAllStringSubmatch(r.cells[heading], -1) {
		parts = append(parts, match[1])
	}
	return parts
}

func (r row) one(heading string) string { return strings.Join(r.code(heading), " ") }

func readPage(t *testing.T) (rows []row) {
	text, err := os.ReadFile(pagePath)
	require.NoError(t, err)
	var header []string
	var above map[string]string
	file := ""
	for i, line := range strings.Split(string(text), "\n") {
		cells := strings.Split(strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(line), "|"), "|"), "|")
		for k := range cells {
			cells[k] = strings.TrimSpace(cells[k])
		}
		switch {
		case !strings.HasPrefix(line, "|"):
			if header = nil; exampleName.MatchString(line) {
				file = exampleName.FindString(line)
			}
		case header == nil:
			header, above = cells, map[string]string{"File": file}
		case strings.HasPrefix(line, "|-") || !slices.Contains(header, "Computed"):
		case len(cells) != len(header):
			t.Fatalf("line %d has %d cells, and its header %d", i+1, len(cells), len(header))
		default:
			r := row{i + 1, map[string]string{"File": above["File"], "Set": above["Set"], "Measure": above["Measure"]}}
			for k, cell := range cells {
				if cell != "" {
					r.cells[header[k]] = cell
				}
			}
			rows, above = append(rows, r), r.cells
		}
	}
	return rows
}
