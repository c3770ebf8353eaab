function r = solve_sum_rate(varargin)
%SOLVE_SUM_RATE The Theta and linear precoder for the weighted sum of users' rates.
%   r = bdris.solve_sum_rate(hRI, hIT, hRT, 'NoisePower', noise, name, value, ...)
%   is bdris.solve_capacity for K users with one antenna each, who are the rows of
%   hRI and hRT. Each has one stream, and the others interfere. For the model
%   hd' + hr' * Theta * G, pass hr', G and hd'. It has two more options:
%
%     'Weights'       K numbers, or K x B, each 0 or more. All ones by default.
%     'UserAntennas'  Each run of so many rows is one user, who decodes its own
%                     streams jointly. Or a count for each user. K then counts
%                     the users, and the precoder has a column for each row.
%
%     r.precoder   Nt x K x B, or Nt x K x S x B. Column k serves user k.
%     r.user_rate  K x B, log2(1 + SINR).
%     r.rate       B x 1, the weighted sum of those.
%
%   Example:
%     hRI = randn(3, 16) + 1i * randn(3, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_sum_rate(hRI, hIT, [], 'NoisePower', 0.1, 'GroupSize', 4);
%     P = abs(r.channel * r.precoder).^2;
%     assert(abs(sum(log2(1 + diag(P) ./ (sum(P, 2) - diag(P) + 0.1))) - r.rate) < 1e-9);
%
%   See also bdris.solve_capacity, bdris.solve_multiuser.

r = bdris.internal.gateway('solve_sum_rate', varargin{:});
end
