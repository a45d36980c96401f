// Calls the server that the environment names.
#pragma once

#include <vector>

#include <egglogd/messages.h>

namespace egglogd_pass {

/// Returns an answer for every item, or an error. A part of the answers would make the output depend on timing.
egglogd::Result<std::vector<egglogd::OptimizeResponse>> optimize(const std::vector<egglogd::Item> &Items);

} // namespace egglogd_pass
