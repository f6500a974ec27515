package main

import (
	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/validate"
)

// printResult prints a verdict, and returns the error that carries its exit code.
func (c *cli) printResult(result *validate.Result) error {
	if err := c.writeResult(result); err != nil {
		return err
	}
	switch result.Outcome() {
	case validate.Refuted:
		return &exitError{code: exitRefuted}
	case validate.Inconclusive:
		return &exitError{code: exitInconclusive}
	}
	return nil
}

// writeResult prints a verdict, and its warnings on standard error.
func (c *cli) writeResult(result *validate.Result) error {
	c.sayReading(result.Reading)
	c.warn(result.AllWarnings()...)
	if c.json {
		return c.printJSON(result)
	}
	return report.Text(c.stdout, result)
}
