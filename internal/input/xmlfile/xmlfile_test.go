package xmlfile

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestEncodingsReadAlike(t *testing.T) {
	for _, c := range []struct {
		declared string
		actual   encoding.Encoding
	}{
		{"UTF-8", unicode.UTF8},
		{"UTF-8", unicode.UTF8BOM},
		{"utf-16", unicode.UTF8},
		{"ISO-8859-1", unicode.UTF8BOM},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-8", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"ISO-8859-1", charmap.ISO8859_1},
		{"windows-1252", charmap.Windows1252},
	} {
		text := `<?xml version="1.0" encoding="` + c.declared + `"?>` + "\r\n<!DOCTYPE net>\r\n" +
			`<p:net xmlns:p="urn:example">` + "\r\n" + `  <place name=" café &amp; thé "> a<!-- no --> <![CDATA[<b>]]> </place></p:net>`
		data, err := c.actual.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		root, err := Parse("f.xml", data)
		if err != nil {
			t.Fatalf("%v: %v", c, err)
		}
		place := root.Children[0]
		if root.Name != "net" || root.attributes != "" || place.Attr("name") != "café & thé" || place.Text != "a <b>" || place.Pos.String() != "f.xml:4:3" {
			t.Errorf("%v: got %+v in %+v", c, place, root)
		}
	}
}

var refusals = map[string]string{
	"":                                       "no XML element",
	"<a>\n<b></a>":                           "f.xml:2: invalid XML",
	"<a>":                                    "unexpected EOF",
	"<a/><a/>":                               "second root element",
	"<a/>b":                                  "outside the root",
	`<a x="1" x="2"/>`:                       "attribute x twice",
	"<a>&more;</a>":                          "invalid character entity",
	"<a>caf\xe9</a>":                         "UTF-8",
	`<!DOCTYPE a [<!ENTITY e "x">]><a/>`:     "entities",
	`<?xml version="1.0" encoding="x"?><a/>`: `the encoding "x"`,
	strings.Repeat("<a>", deepest+1):         "nested at most",
}

func TestRefusals(t *testing.T) {
	check := func(text, want string) {
		_, err := Parse("f.xml", []byte(text))
		if _, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
	for text, want := range refusals {
		check(text, want)
	}
	check("<a "+strings.Repeat(`b="" `, maxInTag/4)+"/>", "longer than the limit of 1 MiB")
	if _, err := Read(filepath.Join(t.TempDir(), "absent.xml")); err == nil || strings.Count(err.Error(), "absent.xml") != 1 {
		t.Errorf("got %v", err)
	}
}

// Only tags count towards the limits, and not what looks like one.
const disguised = `<!DOCTYPE a [<!ELEMENT a ANY><!-- ' <b> --><!NOTATION n SYSTEM "><c>">]><?p <d>?>` +
	`<a x="/>" y='>'><!--><e>--><![CDATA[<f>]]><g z=">"/>`

func TestTheLimitOnDepthIsExact(t *testing.T) {
	nested := func(depth int) []byte {
		return []byte(disguised + strings.Repeat("<a>", depth-1) + strings.Repeat("</a>", depth))
	}
	root, err := Parse("f.xml", nested(deepest))
	require.NoError(t, err)
	assert.Equal(t, deepest, depthOf(root))
	_, err = Parse("f.xml", nested(deepest+1))
	verify.Error(t, err, "f.xml:1: XML elements may be nested at most")
}

func depthOf(e *Element) (depth int) {
	for _, child := range e.Children {
		depth = max(depth, depthOf(child))
	}
	return depth + 1
}

// FuzzParse also holds that checkLimits sees the depth that the decoder finds.
func FuzzParse(f *testing.F) {
	for text := range refusals {
		f.Add([]byte(text))
	}
	f.Add([]byte(`<?xml version="1.0" encoding="latin1"?><a b="c">d<e/></a>`))
	f.Add([]byte(disguised + "</a>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse("f.xml", data)
		if _, isMistake := errors.AsType[*source.Error](err); (root != nil) == isMistake {
			t.Fatalf("got %v and %v", root, err)
		}
		if err == nil {
			text, room := string(verify.Must(decode("f.xml", data))), deepest-depthOf(root)
			require.NoError(t, checkLimits("f.xml", []byte(strings.Repeat("<a>", room)+text)))
			require.Error(t, checkLimits("f.xml", []byte(strings.Repeat("<a>", room+1)+text)))
		}
	})
}
