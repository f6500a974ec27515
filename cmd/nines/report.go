package main

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/internal/results"
	"github.com/nines/nines/internal/store"
)

func init() { register(newReportCommand) }

func newReportCommand(c *cli) *cobra.Command {
	var format, out string
	cmd := &cobra.Command{
		Use:   "report DIR...",
		Short: "Write a run's report again, or compare runs",
		Long: `Write report.html and result.json in a run folder again; while the run is going,
only report.html. Given several runs, compare them side by side in comparison.html.

The other formats go to standard output, or to --out, whose extension chooses
one. With --format svg, --out is a folder that gets a file for each figure.`,
		Example: `  nines report runs/first
  nines report runs/first --out junit.xml
  nines report runs/first --format svg --out figures
  nines report runs/before runs/after --format markdown`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, dirs []string) (err error) {
			runs := make([]*report.Run, len(dirs))
			for i, dir := range dirs {
				if info, err := os.Stat(dir); err == nil && !info.IsDir() && filepath.Ext(dir) != filepath.Ext(store.FileName) {
					return usageError("%s is a file, not a run folder. For a page on an uptime log, use: nines validate %[1]s --html report.html; on a model, nines solve %[1]s --html model.html", dir)
				}
				if runs[i], err = results.Load(cmd.Context(), dir); err != nil {
					return err
				}
			}
			if c.json && out == "" && format != "" && !strings.EqualFold(format, "json") {
				return usageError("--json and --format %s both want standard output; give --out", format)
			}
			return c.report(runs, strings.ToLower(format), out)
		},
	}
	cmd.Flags().StringVar(&format, "format", "", "html, markdown, junit, csv, json or svg")
	cmd.Flags().StringVar(&out, "out", "", "write to this `path`")
	offerValues(cmd, "format", "html", "markdown", "junit", "csv", "json", "svg")
	return cmd
}

func (c *cli) report(runs []*report.Run, name, out string) error {
	if name == "svg" {
		paths, err := report.WriteFigures(cmp.Or(out, "figures"), runs)
		return cmp.Or(err, c.reported(runs, paths...))
	}
	if out == "" && (name == "" || name == "html") {
		if len(runs) == 1 {
			path, err := report.WriteFolder(runs[0])
			if err != nil {
				return err
			}
			return c.reported(runs, path)
		}
		out = "comparison.html"
	}
	format, err := reportFormat(name, out)
	switch {
	case err != nil:
		return err
	case out == "":
		return c.printReport(format, runs)
	}
	if err := format.WriteFile(out, runs...); err != nil {
		return err
	}
	return c.reported(runs, out)
}

// reportFormat goes by the name, or else by the path's extension.
func reportFormat(name, path string) (report.Format, error) {
	i := slices.IndexFunc(report.Formats, func(f report.Format) bool {
		return name == f.Name || strings.EqualFold("."+name, f.Extension) || name == "" && strings.EqualFold(filepath.Ext(path), f.Extension)
	})
	switch {
	case filepath.Base(path) == store.FileName:
		return report.Format{}, usageError("--out %s would overwrite a run", path)
	case i < 0:
		return report.Format{}, usageError("%s names no format: give --format html, markdown, junit, csv, json or svg", cmp.Or(name, path))
	}
	return report.Formats[i], nil
}

// reported says where the reports went or, with --json, what they found.
func (c *cli) reported(runs []*report.Run, paths ...string) error {
	if c.json {
		format, err := reportFormat("json", "")
		return cmp.Or(err, c.printReport(format, runs))
	}
	for _, path := range paths {
		fmt.Fprintln(c.stdout, path)
	}
	return nil
}

func (c *cli) printReport(format report.Format, runs []*report.Run) error {
	out := bufio.NewWriter(c.stdout)
	return cmp.Or(format.Write(out, runs), out.Flush())
}
