// Package page is the frame of every HTML page that nines writes: one file that
// asks nothing of the network, and works in light and dark, on a phone and in
// print.
package page

import (
	_ "embed"
	"html/template"
	"io"
	"strings"
)

//go:embed style.css
var style string

//go:embed page.js
var script string

const frame = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{{.Title}}</title>
<style>{{.Style}}</style>
</head>
<body>
{{template "body" .Data}}
<script>{{.Script}}</script>
</body>
</html>
`

// Write writes a page whose body is an html/template, filled in from data. The
// template may call prose, which sets the `quoted` parts of a text as code.
func Write[Data any](w io.Writer, title, body string, data Data) error {
	page := template.Must(template.New("page").Funcs(template.FuncMap{"prose": prose}).Parse(frame))
	if _, err := page.New("body").Parse(body); err != nil {
		return err
	}
	return page.Execute(w, struct {
		Title  string
		Style  template.CSS
		Script template.JS
		Data   Data
	}{title, template.CSS(style), template.JS(script), data})
}

func prose(text string) template.HTML {
	parts := strings.Split(template.HTMLEscapeString(text), "`")
	if len(parts)%2 == 0 {
		return template.HTML(strings.Join(parts, "`"))
	}
	for i := 1; i < len(parts); i += 2 {
		parts[i] = "<code>" + parts[i] + "</code>"
	}
	return template.HTML(strings.Join(parts, ""))
}
