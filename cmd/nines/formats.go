package main

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/report/chart"
	"github.com/nines/nines/scenarios"
)

// resultFiles are the files that a command may write beside its output.
type resultFiles struct {
	csv, latex, html, svg string
	figure                chart.Options
}

// exporter is a result that can be written in each of those formats.
type exporter interface {
	WriteCSV(io.Writer) error
	WriteLaTeX(io.Writer) error
	WriteHTML(io.Writer) error
	WriteSVG(io.Writer) error
}

// addResultFileFlags gives a command their flags. drawn says what the SVG file shows.
func addResultFileFlags(cmd *cobra.Command, drawn string) *resultFiles {
	f, flags := new(resultFiles), cmd.Flags()
	flags.StringVar(&f.csv, "csv", "", "write the table to this `file` as CSV; - prints it")
	flags.StringVar(&f.latex, "latex", "", "write the table to this `file` as LaTeX; - prints it")
	flags.StringVar(&f.html, "html", "", "also write a page to this `file`")
	flags.StringVar(&f.svg, "svg", "", "write "+drawn+" to this `file`")
	return f
}

// addAxisFlags lets the user label and scale the named axes, "x" or "y".
func (f *resultFiles) addAxisFlags(cmd *cobra.Command, axes ...string) {
	for _, axis := range axes {
		label, scale := &f.figure.XLabel, &f.figure.XScale
		if axis == "y" {
			label, scale = &f.figure.YLabel, &f.figure.YScale
		}
		cmd.Flags().StringVar(label, axis+"-label", "", "the `text` on the "+axis+" axis of the first plot")
		cmd.Flags().StringVar(scale, axis+"-scale", "", "the `scale` of that axis: linear or log")
		offerValues(cmd, axis+"-scale", "linear", "log")
	}
}

// check refuses, before any long work, what could not be written as it is asked.
func (f *resultFiles) check(c *cli, scenario *scenarios.Scenario) error {
	for _, scale := range []string{f.figure.XScale, f.figure.YScale} {
		if scale != "" && scale != "linear" && scale != "log" {
			return usageError("a scale is linear or log, not %q", scale)
		}
	}
	switch extension := strings.ToLower(filepath.Ext(f.svg)); {
	case slices.Contains([]string{".pdf", ".eps", ".ps", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".gif", ".emf"}, extension):
		return usageError("--svg writes SVG, not %s: name a .svg file, and convert it with rsvg-convert or Inkscape", extension)
	case f.csv == "-" && f.latex == "-":
		return usageError("--csv - and --latex - both print; give one a file")
	case f.csv == "-" && c.json:
		return usageError("--csv - and --json both print; give --csv a file")
	case f.latex == "-" && c.json:
		return usageError("--latex - and --json both print; give --latex a file")
	}
	return checkOutputs(scenario, f.csv, f.latex, f.html, f.svg)
}

// print prints a result's warnings, and then its JSON document, its table or its
// text. It writes each file that was named.
func (f *resultFiles) print(c *cli, result exporter, warnings []string, document any, writeText func(io.Writer)) error {
	var errs []error
	for _, file := range []struct {
		path  string
		write func(io.Writer) error
	}{{f.csv, result.WriteCSV}, {f.latex, result.WriteLaTeX}} {
		if file.path == "-" {
			writeText = func(w io.Writer) { errs = append(errs, file.write(w)) }
		} else {
			errs = append(errs, writeIfNamed(file.path, file.write))
		}
	}
	err := c.printSolved(warnings, document, writeText)
	return errors.Join(append(errs, err, writeIfNamed(f.html, result.WriteHTML), writeIfNamed(f.svg, result.WriteSVG))...)
}
