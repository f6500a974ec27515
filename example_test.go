package nines_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/nines/nines"
)

const shop = `version: 1
components:
  proxy: {mttf: 999h, mttr: 1h}
  web: {mttf: 99h, mttr: 1h, count: 2}
services:
  shop: {up: proxy and any(web)}
`

func ExampleScenario_Solve() {
	scenario, err := nines.Parse("shop.yaml", []byte(shop))
	if err != nil {
		log.Fatal(err)
	}
	solution, err := scenario.Solve(context.Background(), "shop.availability")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.7f\n", solution.Value) // 0.999 × (1 − 0.01²)
	// Output: 0.9989001
}

func ExampleScenario_Derivatives() {
	scenario, err := nines.Load("examples/nginx/scenario.yaml", "web1.mttr=7h")
	if err != nil {
		log.Fatal(err)
	}
	ranking, err := scenario.Derivatives(context.Background(), "site.unavailability")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ranking[0].Parameter, "matters most: both servers share it")
	// Output: web_mttf matters most: both servers share it
}

func ExampleJudgeOutages() {
	// A year with an outage of two to four hours every week.
	const week = 7 * 24 * time.Hour
	var outages []nines.Outage
	for i := range time.Duration(52) {
		start := i*week + 50*time.Hour
		outages = append(outages, nines.Outage{Start: start, End: start + (2+i%3)*time.Hour})
	}
	judgement, err := nines.JudgeOutages(context.Background(), outages, 52*week, 0.999)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(judgement.Verdict)
	// Output: refuted
}

// The folder was stored by the first release, and every later one must open it.
func ExampleJudgeRun() {
	judgements, err := nines.JudgeRun(context.Background(), "testdata/demo-run")
	if err != nil {
		log.Fatal(err)
	}
	for _, judgement := range judgements {
		fmt.Println(judgement.Service, judgement.Verdict)
	}
	// Output:
	// site confirmed
	// shop refuted
}

// The folder was stored by the first release with surveys, in format 2.
func ExampleJudgeRun_survey() {
	judgements, err := nines.JudgeRun(context.Background(), "testdata/survey-run")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.5f to %.5f, %s\n", judgements[0].Verdict, judgements[0].Low, judgements[0].High, judgements[0].Findings[0])
	// Output: refuted: 0.99890 to 0.99890, down whenever `cache` is down, which `up:` does not list
}
