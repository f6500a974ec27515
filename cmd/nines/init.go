package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/scaffold"
	"github.com/nines/nines/scenarios"
)

func init() { register(newInitCommand) }

func newInitCommand(c *cli) *cobra.Command {
	var out string
	var schema bool
	var from []string
	cmd := &cobra.Command{
		Use:   "init [NAME]",
		Short: "Write a starter or an example scenario",
		Long: `Write the named starter or example to NAME.yaml. With no name, list them.
With --from, write a first scenario for a Compose file or Kubernetes manifests.
It never overwrites a file.`,
		Example: `  nines init
  nines init ssh --out shop.yaml
  nines init --from compose.yaml
  nines init --schema > nines.schema.json`,
		Args: cobra.MaximumNArgs(1),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
			for _, example := range scenarios.Examples() {
				if len(args) == 0 {
					names = append(names, cobra.CompletionWithDesc(example.Name, example.Summary))
				}
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case from != nil && (len(args) > 0 || schema):
				return usageError("--from takes no name and no --schema; for several files, repeat it")
			case from != nil:
				return c.writeDraft(from, cmp.Or(out, "scenario.yaml"))
			case schema && (len(args) > 0 || out != ""):
				return usageError("--schema prints the schema, and takes no name and no --out")
			case schema:
				return c.printJSON(scenarios.Schema())
			case len(args) > 0:
				return c.writeExample(args[0], out)
			case out != "":
				return usageError("name a starter to write, as in: nines init ssh --out %s", out)
			}
			return c.listExamples()
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the `file` to write, or - for standard output (default NAME.yaml)")
	cmd.Flags().StringArrayVar(&from, "from", nil, "write scenario.yaml for this Compose or Kubernetes `file`; may repeat")
	cmd.Flags().BoolVar(&schema, "schema", false, "print the JSON Schema of scenario files, for editors")
	return cmd
}

func (c *cli) listExamples() error {
	examples := scenarios.Examples()
	if c.json {
		return c.printJSON(struct {
			Examples []scenarios.Example `json:"examples"`
		}{examples})
	}
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Starters:")
	for i, example := range examples {
		if i > 0 && examples[i-1].Starter && !example.Starter {
			fmt.Fprintln(table, "\nExamples:")
		}
		fmt.Fprintf(table, "  %s\t%s\n", example.Name, example.Summary)
	}
	fmt.Fprintln(table, "\nWrite one with: nines init NAME")
	return table.Flush()
}

func (c *cli) writeExample(name, path string) error {
	example, err := scenarios.FindExample(strings.TrimSuffix(name, ".yaml"))
	if err != nil {
		return usageError("%w\nSee the list with: nines init", err)
	}
	next := "Next: nines solve"
	if bytes.Contains(example.Source, []byte("nines check FILE")) { // a starter for a run, which is filled in first
		next = "Next: nines check"
	}
	return c.writeScenario(cmp.Or(path, example.Name+".yaml"), example.Source, next)
}

func (c *cli) writeDraft(from []string, path string) error {
	text, err := scaffold.From(from)
	if err != nil {
		return err
	}
	guesses := bytes.Count(text, []byte("# "+scaffold.Mark+":"))
	return c.writeScenario(path, text, fmt.Sprintf("Replace the %d guesses marked %s, then: nines survey", guesses, scaffold.Mark))
}

// writeScenario says what to do next, in words that the file's path ends.
func (c *cli) writeScenario(path string, text []byte, next string) error {
	switch {
	case path == "-" && c.json:
		return usageError("--out - prints YAML, so it cannot go with --json")
	case path == "-":
		_, err := c.stdout.Write(text)
		return err
	}
	if err := writeNewFile(path, text); errors.Is(err, fs.ErrExist) {
		return usageError("%s already exists, and is left as it is; choose another name with --out", path)
	} else if err != nil {
		return err
	}
	if c.json {
		return c.printJSON(struct {
			File string `json:"file"`
		}{path})
	}
	fmt.Fprintf(c.stdout, "Wrote %s. %s %[1]s\n", path, next)
	return nil
}

// writeNewFile writes a file that must not exist yet, and leaves none on failure.
func writeNewFile(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}
