package validate_test

import (
	"context"
	"fmt"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/validate"
)

// A service that is down for ten minutes every day is judged against a claim of
// 99.9%, which allows under a minute and a half.
func ExampleJudge() {
	const day, days = 24 * time.Hour, 30
	shop := history.Timeline{Name: "shop"}
	for i := range time.Duration(days) {
		shop.Set(i*day, history.Up)
		shop.Set((i+1)*day-10*time.Minute, history.Down)
	}
	measured := &history.History{Length: days * day, Services: []history.Timeline{shop}}
	claim := validate.Claim{Service: "shop", Predicted: &validate.Prediction{Availability: 0.999, Unavailability: 0.001}}

	result, err := validate.Judge(context.Background(), &validate.Model{Claims: []validate.Claim{claim}}, measured, validate.Options{})
	if err != nil {
		panic(err)
	}
	service := result.Services[0]
	fmt.Printf("%s: %d outages, %.1f times the predicted downtime\n", service.Verdict, service.Observed.Outages, service.Ratio.Estimate)
	// Output: refuted: 30 outages, 6.9 times the predicted downtime
}
