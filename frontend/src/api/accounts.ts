/** Someone besides the owner who may sign in. */
export interface Account {
  id: number;
  name: string;
  role: "adult" | "sitter";
  expires_at: string | null;
  has_password: boolean;
}
