// The server's and Python's headers for dates and times.
#pragma once

#include "convert/converter.h"

extern "C" {
#include <utils/date.h>
#include <utils/datetime.h>
#include <utils/timestamp.h>
}

// Both datetime.h have the same include guard.
#undef DATETIME_H
#include <datetime.h>
