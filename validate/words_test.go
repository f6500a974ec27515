package validate_test

import (
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

func init() { validate.FillWords = words.Fill }
