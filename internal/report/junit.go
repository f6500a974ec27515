package report

import (
	"encoding/xml"
	"io"
	"strconv"
	"strings"

	"github.com/nines/nines/validate"
)

// In JUnit XML a run is a suite, and each of its services and measures a case:
// a refuted one fails, and one with no verdict yet is skipped.
type junitSuites struct {
	XMLName xml.Name     `xml:"testsuites"`
	Suites  []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Seconds  string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
	Warnings string      `xml:"system-err,omitempty"`
}

type junitCase struct {
	Name    string       `xml:"name,attr"`
	Class   string       `xml:"classname,attr"`
	Failure *junitReason `xml:"failure"`
	Skipped *junitReason `xml:"skipped"`
	Output  string       `xml:"system-out"`
}

type junitReason struct {
	Message string `xml:"message,attr"`
}

func writeJUnit(w io.Writer, runs []*Run) error {
	var document junitSuites
	for _, run := range runs {
		suite := junitSuite{
			Name: run.Path, Seconds: strconv.FormatFloat(run.History.Observed().Seconds(), 'f', 3, 64),
			Warnings: strings.Join(run.Result.AllWarnings(), "\n"),
		}
		if alarm := run.alarm(); alarm != "" {
			suite.Tests, suite.Failures = 1, 1
			suite.Cases = append(suite.Cases, junitCase{Name: "repairs", Class: run.title(), Failure: &junitReason{alarm}})
		}
		for _, v := range verdictsOf(run.Result) {
			suite.Tests++
			test := junitCase{Name: v.Name, Class: run.title(), Output: v.text(run.Result)}
			switch v.Tone() {
			case validate.Confirmed:
			case validate.Refuted:
				test.Failure = &junitReason{v.Reason}
				suite.Failures++
			default:
				test.Skipped = &junitReason{v.Reason}
				suite.Skipped++
			}
			suite.Cases = append(suite.Cases, test)
		}
		document.Suites = append(document.Suites, suite)
	}
	text, err := xml.MarshalIndent(document, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
