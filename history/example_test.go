package history_test

import (
	"fmt"
	"time"

	"github.com/nines/nines/history"
)

// Time with no evidence counts as neither up nor down.
func Example() {
	shop := history.Timeline{Name: "shop"}
	shop.Set(0, history.Up)
	shop.Set(9*time.Hour, history.Down)
	shop.Set(9*time.Hour+30*time.Minute, history.Up)
	shop.Set(20*time.Hour, history.Unknown)

	day := shop.Totals(history.Span{To: 24 * time.Hour})
	fmt.Println("up", day.Up, "down", day.Down, "unknown", day.Unknown)
	fmt.Println("availability", day.Up.Hours()/(day.Up+day.Down).Hours())
	// Output:
	// up 19h30m0s down 30m0s unknown 4h0m0s
	// availability 0.975
}
