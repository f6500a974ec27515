package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/convert"
)

func init() { register(newConvertCommand) }

func newConvertCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert FILE --out FILE",
		Short: "Convert a model from or to another tool's format",
		Long: `Read one format and write another, each chosen by its extension.

Reads:   a scenario (.yaml, .yml, .json), GreatSPN (.PNPRO), PNML (.pnml),
         Open-PSA or TimeNET (.xml), SHARPE (.sharpe, .shp)
Writes:  a scenario (.yaml, .yml), PNML (.pnml), Graphviz (.dot, .gv),
         a PRISM model (.prism, .sm, .pm) or its properties (.props, .csl),
         TimeNET (.xml), a Mercury script (.mry)

A construct that is not supported is refused by name, and nothing is written.`,
		Example: `  nines convert cluster.PNPRO --set N=4 --out cluster.yaml
  nines convert model.yaml --model database --out database.prism
  nines convert model.yaml --out model.dot`,
		Args: cobra.ExactArgs(1),
	}
	var request convert.Request
	cmd.Flags().StringVar(&request.Out, "out", "", "the `file` to write")
	cmd.Flags().StringVar(&request.Model, "model", "", "only the model of this `name`")
	_ = cmd.MarkFlagRequired("out")
	sets := addSetFlag(cmd)
	flags := addSolverFlags(cmd, "method")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		request.In, request.Sets = args[0], *sets
		if request.Options, err = flags.options(); err != nil {
			return err
		}
		defer collectOften(request.In)()
		result, err := convert.Run(cmd.Context(), request)
		if err != nil {
			return err
		}
		if c.warn(result.Warnings...); c.json {
			return c.printJSON(result)
		}
		_, err = fmt.Fprintln(c.stdout, "wrote", result.Out)
		return err
	}
	return cmd
}
