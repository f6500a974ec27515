package quantity

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAmountsAndRates(t *testing.T) {
	for text, want := range map[string]int64{"1.5 KiB": 1536, "2m": 2 << 20, "8GB": 8 << 30, "12": 0, "-1MB": 0, "1e30GB": 0, "NaNMB": 0, "": 0, "1Mbit": 0} {
		got, err := Bytes(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want == 0, err != nil, text)
	}
	for text, want := range map[string]int64{"500kbit": 500_000, "1.5 Mbit/s": 1_500_000, "1MB": 0, "1Mbps": 0, "0bit": 0} {
		got, err := BitsPerSecond(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want == 0, err != nil, text)
	}
}
