package report

import (
	"fmt"
	"io"
	"strings"
)

// markup makes text stand for itself in Markdown, even in a table. A backquote
// becomes a plain quote, since nothing can be escaped between backquotes.
var markup = strings.NewReplacer(
	`\`, `\\`, "`", `"`, "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "|", `\|`, "#", `\#`, "~", `\~`,
	"<", "&lt;", ">", "&gt;", "&", "&amp;", "\n", " ", "\r", " ",
)

func writeMarkdown(w io.Writer, runs []*Run) error {
	if len(runs) > 1 {
		writeComparedMarkdown(w, comparisonOf(runs))
		return nil
	}
	r := runs[0]
	fmt.Fprintf(w, "# %s\n\n%s\n", markup.Replace(r.title()), markup.Replace(r.subtitle()))
	if alarm := r.alarm(); alarm != "" {
		fmt.Fprintf(w, "\n**%s**\n", markup.Replace(alarm))
	}
	for _, v := range worstFirst(verdictsOf(r.Result)) {
		fmt.Fprintf(w, "\n## %s: %s\n\n%s\n\n", markup.Replace(v.Name), v.Word(), markup.Replace(strings.TrimSpace(v.Headline+" "+v.Test)))
		writeFacts(w, v.Answer)
		if heading := evidenceHeading(r.Result); heading != "" {
			fmt.Fprintf(w, "\n%s:\n\n", heading)
		}
		writeFacts(w, v.Facts)
		if list, note := r.improvements(v.service); note != "" {
			fmt.Fprintf(w, "\n### What to improve first\n\n")
			for i, change := range list {
				fmt.Fprintf(w, "%d. %s: saves %s a year.\n", i+1, markup.Replace(change.What), change.Saves)
			}
			fmt.Fprintf(w, "\n%s\n", markup.Replace(note))
		}
	}
	if requirements := requirementFacts(r.Result); len(requirements) > 0 {
		fmt.Fprintf(w, "\n## Requirements, at the production figures\n\n")
		writeFacts(w, requirements)
	}
	writeWarnings(w, r.Result.AllWarnings())
	fmt.Fprintf(w, "\n## To repeat this run\n\n")
	writeFacts(w, r.provenance())
	fence := "```"
	for strings.Contains(string(r.Meta.Scenario), fence) {
		fence += "`"
	}
	fmt.Fprintf(w, "\n%syaml\n%s\n%[1]s\n", fence, strings.TrimRight(string(r.Meta.Scenario), "\n"))
	return nil
}

func writeComparedMarkdown(w io.Writer, c comparison) {
	row := func(label string, cells []string) {
		fmt.Fprintf(w, "| %s |", label)
		for _, cell := range cells {
			fmt.Fprintf(w, " %s |", markup.Replace(cell))
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintln(w, "# Runs compared")
	for _, alarm := range c.Alarms {
		fmt.Fprintf(w, "\n**%s**\n", markup.Replace(alarm))
	}
	for _, table := range c.Tables {
		var paths, verdicts []string
		for _, column := range table.Columns {
			paths, verdicts = append(paths, column.Path), append(verdicts, column.Word())
		}
		fmt.Fprintf(w, "\n## %s\n\n", markup.Replace(table.Name))
		row("", paths)
		fmt.Fprintln(w, strings.Repeat("|---", len(paths)+1)+"|")
		row("verdict", verdicts)
		for _, r := range table.Rows {
			row(r.Label, r.Cells)
		}
	}
	writeWarnings(w, c.Warnings)
}

func writeFacts(w io.Writer, facts []fact) {
	for _, f := range facts {
		fmt.Fprintf(w, "- **%s**: %s\n", f.Label, markup.Replace(f.Text))
	}
}

func writeWarnings(w io.Writer, warnings []string) {
	if len(warnings) > 0 {
		fmt.Fprintf(w, "\n## Warnings\n\n")
	}
	for _, warning := range warnings {
		fmt.Fprintf(w, "- %s\n", markup.Replace(warning))
	}
}
