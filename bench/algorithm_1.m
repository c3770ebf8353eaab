function Theta = algorithm_1(hRI, hIT, NG)
% The paper's Algorithm 1 for each group of NG >= 4 elements, as a plain script would have it.
N = numel(hIT);
Theta = zeros(N);
for first = 1:NG:N
    group = first:first + NG - 1;
    r = hRI(group) / norm(hRI(group));
    x = hIT(group) / norm(hIT(group));
    [U, delta] = eig(real(r' * r) - real(x * x'), 'vector');  % Ascending.
    U = U(:, [NG, NG - 1, 2, 1, 3:NG - 2]);
    delta = delta([NG, NG - 1, 2, 1]);
    c = sqrt(delta(3:4) ./ (delta(3:4) - delta(1:2)));
    s = sqrt(delta(1:2) ./ (delta(1:2) - delta(3:4)));
    T = eye(NG);
    T(1:4, 1:4) = [[diag(c); diag(s)], [diag(s); -diag(c)] * [1 1; 1 -1] / sqrt(2)];
    V = U * T;
    phases = -angle(r * V) - angle(x.' * V);
    Theta(group, group) = V * diag(exp(1i * phases)) * V.';
end
end
