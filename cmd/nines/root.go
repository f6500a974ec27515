package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/release"
)

// cli is what every command shares: results go to stdout, progress and
// warnings to stderr.
type cli struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	json           bool
	imported       importFlags
	merging        string // the fingerprint of the shards that merge is running a study on
}

// commands holds a constructor for each command. A command's file adds its own.
var commands []func(*cli) *cobra.Command

func register(command func(*cli) *cobra.Command) { commands = append(commands, command) }

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	results := &checkedWriter{out: stdout}
	root := newRoot(&cli{stdin: stdin, stdout: results, stderr: stderr})
	root.SetArgs(args)
	// Cobra checks the command's name, flags and arguments before it runs it, so
	// an error from a command that never started is wrong usage.
	started := false
	for _, command := range root.Commands() {
		if run := command.RunE; run != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				if err := applySettings(cmd); err != nil {
					return err
				}
				return run(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usageError("%w\nSee '%s --help'.", err, cmd.CommandPath())
	}
	if results.err != nil && !errors.Is(err, results.err) {
		err = errors.Join(err, results.err)
	}
	code, message := explain(ctx, err)
	if message != "" {
		fmt.Fprintln(stderr, "nines:", strings.TrimLeft(message, "\n"))
	}
	return code
}

func newRoot(c *cli) *cobra.Command {
	root := &cobra.Command{
		Use:   "nines",
		Short: "Test an availability model against the real system",
		Long: `nines injects failures and repairs into a system, measures its uptime, and says
whether the system has the availability that its model predicts, and if not, why.`,
		Example: `  nines demo
  nines init ssh --out shop.yaml
  nines solve shop.yaml
  nines survey shop.yaml --out runs/first`,
		Version:       release.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(c.stdin)
	root.SetOut(c.stdout)
	root.SetErr(c.stderr)
	root.PersistentFlags().BoolVar(&c.json, "json", false, "print one JSON document")
	for _, command := range commands {
		cmd := command(c)
		explainArgs(cmd)
		root.AddCommand(cmd)
	}
	return root
}

// explainArgs replaces cobra's count of the arguments with what they are.
func explainArgs(cmd *cobra.Command) {
	check, wanted := cmd.Args, strings.TrimSpace(strings.TrimPrefix(cmd.Use, cmd.Name()))
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if check == nil || check(cmd, args) == nil {
			return nil
		}
		return fmt.Errorf("%s takes %s, and was given %s", cmd.Name(), cmp.Or(wanted, "no argument"), cmp.Or(strings.Join(args, " "), "none"))
	}
}

// offerValues lets a shell complete a flag's values.
func offerValues(cmd *cobra.Command, flag string, values ...string) {
	// It fails only for a flag that the command does not have.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// printJSON writes a command's one JSON document.
func (c *cli) printJSON(document any) error {
	encoder := json.NewEncoder(c.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(document)
}

func (c *cli) warn(warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(c.stderr, "warning:", warning)
	}
}
