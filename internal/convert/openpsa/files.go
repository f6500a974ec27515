package openpsa

import (
	"cmp"
	"path/filepath"
	"strings"

	"github.com/nines/nines/internal/input/xmlfile"
)

// The limits of a model's files together.
const (
	maxFiles    = 200
	maxElements = 5_000_000
)

// inclusion is a file in a container. The same one is read once, however often it is named.
type inclusion struct{ path, container string }

// addFile collects the definitions of a file, as if they stood in a container.
func (c *converter) addFile(root *xmlfile.Element, in container) error {
	if root.Name != "opsa-mef" {
		return root.Pos.Errorf("an Open-PSA file begins with <opsa-mef>, not <%s>", root.Name)
	}
	c.included[inclusionOf(root.Pos.File, in)] = true
	if c.elements += countElements(root); len(c.included) > maxFiles || c.elements > maxElements {
		return root.Pos.Errorf("the model is past the limit of %d files and %d elements in all", maxFiles, maxElements)
	}
	return c.collect(root, in)
}

func inclusionOf(path string, in container) inclusion {
	absolute, _ := filepath.Abs(path) // without it, the file is only not recognised under another spelling
	return inclusion{cmp.Or(absolute, path), in.path}
}

func countElements(e *xmlfile.Element) int {
	count := 1
	for _, child := range e.Children {
		count += countElements(child)
	}
	return count
}

func (c *converter) readFile(path string, in container) error {
	if c.included[inclusionOf(path, in)] {
		return nil
	}
	root, err := xmlfile.Read(path)
	if err != nil {
		return err
	}
	return c.addFile(root, in)
}

// include reads an <include file="..."> of the format, or an XInclude of a whole model.
func (c *converter) include(e *xmlfile.Element, in container) error {
	path := cmp.Or(e.Attr("file"), e.Attr("href"))
	switch pointer := e.Attr("xpointer"); {
	case path == "" || strings.Contains(path, "://") || strings.HasPrefix(path, `\\`) || strings.HasPrefix(path, "//"):
		return e.Pos.Errorf("<include> needs the path of a local file in file or href, not %.80q", path)
	case pointer != "" && pointer != "xpointer(/opsa-mef/*)":
		return e.Pos.Errorf("the xpointer %.80q is not supported; xpointer(/opsa-mef/*) is", pointer)
	case !filepath.IsAbs(path):
		path = filepath.Join(filepath.Dir(e.Pos.File), path)
	}
	if err := cmp.Or(empty(e), c.readFile(path, in)); err != nil {
		return e.Pos.Errorf("in this <include>: %w", err)
	}
	return nil
}
